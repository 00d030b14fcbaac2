# A proven optimum for small cases under the nominal flow.
name: exact
solver: exact
time_limit_s: null # If it runs out, the best plan so far is returned unproven.
