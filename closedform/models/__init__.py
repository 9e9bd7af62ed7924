"""What a model is: parameters, rules, stability and files. Nothing here solves one."""
