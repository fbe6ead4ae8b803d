# The paper's rule (departure 6): the reader sends its token to the tag.
# breaks calls no-token-collected
# breaks calls only-a-holder-calls
# breaks calls only-the-object-answers
# breaks calls secret-arguments-and-results
s/  event Presents(header, token);/& out(air, createMessage(s, n, CALL, (header, token)));/
