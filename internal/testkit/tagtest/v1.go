package tagtest

import _ "embed" // for the fixture

//go:embed testdata/v1.cap
var v1CAP string

// V1CAP returns the CAP file of the applet's version 1.0. It stands for the tags in the field, so it
// is never made again.
func V1CAP() []byte { return []byte(v1CAP) }
