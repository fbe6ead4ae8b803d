# The tag's challenge is not fresh, so the reader's messages can be replayed.
# breaks calls only-a-holder-calls
# breaks guests only-the-sponsor-admits
s/^  new r: bitstring;/  let r = nothing in/
