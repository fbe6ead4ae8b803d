# The reader's challenge is not fresh, so a recording can stand in for the tag.
# breaks session reader-agrees
# breaks calls only-the-object-answers
s/^ *new q\(\[f, .*\]\)\{0,1\}: bitstring;/  let q = nothing in/
