"""Where, and in which colours and with which marks, a plan is drawn."""
