"""Networks, the LightningModules that train them, and the scikit-learn wrapper."""
