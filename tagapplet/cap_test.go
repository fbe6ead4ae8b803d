package tagapplet_test

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
	"github.com/rfidctl/rfidctl/tagapplet"
)

const remake = "run `make cap JC_HOME=/path/to/kit`, and commit what it writes"

// recordedSums returns the SHA-256 of each file, by path, as it was when the CAP file was made.
func recordedSums(t *testing.T) map[string]string {
	t.Helper()
	text, err := os.ReadFile("rfidctl-tag.sha256")
	if err != nil {
		t.Fatal(err)
	}
	sums := map[string]string{}
	for line := range strings.Lines(string(text)) {
		sum, path, _ := strings.Cut(strings.TrimSpace(line), "  ")
		sums[path] = sum
	}
	return sums
}

func TestTheCAPWasMadeFromTheseSources(t *testing.T) {
	paths := []string{"rfidctl-tag.cap", "cap.sh"}
	err := fs.WalkDir(os.DirFS("."), "src/main", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".java") {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}

	recorded := recordedSums(t)
	for _, path := range paths {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if fmt.Sprintf("%x", sha256.Sum256(content)) != recorded[path] {
			t.Errorf("%s has changed since the CAP file was made: %s", path, remake)
		}
		delete(recorded, path)
	}
	for path := range recorded {
		t.Errorf("%s has been removed since the CAP file was made: %s", path, remake)
	}
}

func TestTheCAPIsOursAndHasNoDebugComponent(t *testing.T) {
	file, err := capfile.Parse(tagapplet.CAP())
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(file.Package.AID, file.Package.Version, file.Applets)
	if want := "F07266696463746C 2.0 [F07266696463746C01]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if file.Component(capfile.Debug) != nil {
		t.Error("the CAP file has a Debug component")
	}
}

func TestRfidctlLinksNoTestHelper(t *testing.T) {
	linked, err := exec.Command("go", "list", "-deps", "../cmd/rfidctl", "../keystore").Output()
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(string(linked), "/internal/cli\n") {
		t.Fatalf("go list left out the product's own packages:\n%s", linked)
	}
	for path := range strings.FieldsSeq(string(linked)) {
		if strings.Contains(path, "/internal/testkit") {
			t.Errorf("rfidctl links %s", path)
		}
	}
}
