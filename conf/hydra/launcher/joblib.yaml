# Trials run in joblib's worker processes anyway, so this needs no plugin.
n_jobs: -1
