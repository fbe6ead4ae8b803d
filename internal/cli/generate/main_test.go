package main

import (
	"bytes"
	"io/fs"
	"os"
	"testing"
)

func TestGeneratedFilesAreFresh(t *testing.T) {
	want, err := render()
	if err != nil {
		t.Fatal(err)
	}
	top := os.DirFS("../../..")
	for name, content := range want {
		// Git may check text out with CRLF.
		got, _ := fs.ReadFile(top, name)
		if !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), content) {
			t.Errorf("%s is missing or stale; run `make generate`", name)
		}
	}
	for _, folder := range folders {
		names, _ := fs.Glob(top, folder+"/*")
		for _, name := range names {
			if want[name] == nil {
				t.Errorf("%s belongs to no command; run `make generate`", name)
			}
		}
	}
}
