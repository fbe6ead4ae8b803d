package reader

import (
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
)

var errStaleMock = fault.New(fault.NoTag, "the mock tag was already there, and no new one came").
	Because(pcsc.ReasonStaleCard).Hint("move a tag's file there while the command waits")

// lyingFiles are the mock tags that were there when a search for a fresh one began.
type lyingFiles map[string]fs.FileInfo

func filesLyingAt(path string) lyingFiles {
	lying := lyingFiles{}
	files, _, _ := mockFiles(path) // the search meets any error again
	for _, file := range files {
		info, err := os.Stat(file)
		if err == nil {
			lying[file] = info
		}
	}
	return lying
}

// passOver returns the files that are fresh. One that has left, or was written over, is fresh from then on.
func (lying lyingFiles) passOver(files []string) []string {
	maps.DeleteFunc(lying, func(file string, before fs.FileInfo) bool {
		now, err := os.Stat(file)
		return err != nil || !os.SameFile(before, now) || !before.ModTime().Equal(now.ModTime())
	})
	return slices.DeleteFunc(files, func(file string) bool { return lying[file] != nil })
}
