# An owned tag still answers from the default entry.
# breaks unowned only-while-unowned
s/zeros, decoy(tag));/zeros, defaultEntry());/
