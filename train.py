"""Cross-validate a model and save it: python train.py model=lstm data=hr_walk data.root=DIR"""

import sys

from frailnet.commands import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
