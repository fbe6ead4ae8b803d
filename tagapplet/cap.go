// Package tagapplet holds the tag's Java Card applet, converted and ready to be loaded onto a card.
package tagapplet

import _ "embed" // for the CAP file

//go:embed rfidctl-tag.cap
var capFile string

// CAP returns the applet's CAP file, which `make cap` converts from the sources beside it.
func CAP() []byte { return []byte(capFile) }
