"""Running notebooks: users' values and files, papermill, batches and the command line."""
