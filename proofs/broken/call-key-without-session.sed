# The call key leaves out the session secret, so any holder of the token reads an express result.
# breaks session secret-arguments-and-results
s/= (sessionSecret(s), challenges(s), now, n)/= (challenges(s), now, n)/
