//! What R's packages read from the ADMB and BAM files.
