package domain

import (
	"bytes"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Tags in mid-production carry markers, so their form cannot change. The value is OpenSSL's CMAC.
func TestMarkerVector(t *testing.T) {
	markersOf := func(seed byte) *Markers {
		return &Markers{protocol.Secret(bytes.Repeat([]byte{seed}, 32)), bytes.NewReader([]byte{1, 2, 3, 4, 5, 6, 7, 8})}
	}
	ours := markersOf(0x11)
	marker, err := ours.New()
	if want := "01020304050607086542dfb198e63cd9"; err != nil || marker.String() != want {
		t.Fatalf("got %s, %v; want %s", marker, err, want)
	}
	if !ours.Has(marker) || ours.Has(marker[:15]) || ours.Has(nil) || markersOf(0x22).Has(marker) {
		t.Error("a marker is known by its own domain, whole, and by no other")
	}
	for i := range marker {
		changed := bytes.Clone(marker)
		if changed[i]++; ours.Has(changed) {
			t.Errorf("byte %d is not covered", i)
		}
	}
}
