"""One ``AnalysisBase`` subclass in each file, and the bases that they share."""
