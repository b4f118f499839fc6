"""Score a cohort with a saved model: python evaluate.py run=RUN data.root=DIR"""

import sys

from frailnet.commands import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
