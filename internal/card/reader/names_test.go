package reader

import (
	"os"
	"slices"
	"testing"
)

func TestOverlappingMockNamesCountOnce(t *testing.T) {
	t.Chdir(folderOf(t, "a.tag", "odd.name"))
	if err := os.Symlink(".", "link"); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ given, want []string }{
		{[]string{"a.tag", "./a.tag", "link/a.tag"}, []string{"./a.tag"}},
		{[]string{"a.tag", "link"}, []string{"link"}},
		{[]string{"odd.name", "."}, []string{".", "odd.name"}},
		{[]string{"later", "later/"}, []string{"later"}},
	} {
		var s Source
		for _, path := range c.given {
			s.Names = append(s.Names, MockPrefix+path)
		}
		if _, got := s.split(); !slices.Equal(got, c.want) {
			t.Errorf("%q gives %q, want %q", c.given, got, c.want)
		}
	}
}
