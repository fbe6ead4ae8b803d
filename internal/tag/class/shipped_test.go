package class_test

import (
	"io/fs"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/configs"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func TestShippedClassesFitADefaultTag(t *testing.T) {
	files, err := fs.Glob(configs.Classes, "classes/*")
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, file := range files {
		c, err := class.Load("../../../configs/" + file)
		if err != nil {
			t.Fatal(err)
		}
		if c.Name+".yaml" != path.Base(file) || c.Size() > protocol.DefaultCapacity().ObjectSize {
			t.Errorf("%s holds class %s, of %d bytes", file, c.Name, c.Size())
		}
		names = append(names, c.Name)
	}
	if want := []string{"monitor", "pass", "purse", "retail", "service", "ticket"}; !slices.Equal(names, want) {
		t.Errorf("shipped %v, want %v", names, want)
	}
}

func TestTheReferenceExampleCompiles(t *testing.T) {
	_, rest, _ := strings.Cut(read("../../../docs/classes.md"), "```yaml\n")
	example, _, _ := strings.Cut(rest, "```")
	checkSound(t, must(class.Parse("classes.md", example)))
}
