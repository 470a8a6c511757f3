"""The checks of `turnout doctor`. None of them changes anything on the cluster."""
