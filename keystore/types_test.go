package keystore_test

import (
	"fmt"
	"testing"

	"github.com/rfidctl/rfidctl/keystore"
)

func TestATimePrintsAsANumber(t *testing.T) {
	const at = keystore.Time(1735689600)
	for _, format := range []string{"%v", "%+v", "%#v", "%d", "%x", "%12d"} {
		if got, want := fmt.Sprintf(format, at), fmt.Sprintf(format, uint64(at)); got != want {
			t.Errorf("%s gives %s, want %s", format, got, want)
		}
	}
	if got := fmt.Sprintf("%s.", at); got != "2025-01-01T00:00:00Z." {
		t.Errorf("as text it is %s", got)
	}
}
