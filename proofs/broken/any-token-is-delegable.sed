# The tag takes links without looking at the flag.
# breaks calls only-delegable-tokens-pass-on
s/(last, delegable) = (domainOf(s), true)/last = domainOf(s)/
