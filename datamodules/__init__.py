"""A LightningDataModule per modality, with folds by person and augmentation."""
