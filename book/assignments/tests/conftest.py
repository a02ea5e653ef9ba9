import os

os.environ |= {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}
