# A token leaves out its method, so it serves for all of them.
# breaks calls only-a-holder-calls
s/(x03, class, method, holder,/(x03, class, holder,/
