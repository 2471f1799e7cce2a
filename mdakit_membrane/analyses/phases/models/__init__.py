"""Phase models: training, classifiers, scores and files."""
