# Without a uri: MLFLOW_TRACKING_URI, else mlflow.db in the working folder.
uri: null
experiment: srhx
