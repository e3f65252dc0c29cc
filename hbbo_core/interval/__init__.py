"""What holds over a whole box: ranges, bound tightening (FBBT), monotony and convexity."""
