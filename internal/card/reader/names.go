package reader

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// split sorts the names into those of PC/SC readers and the paths of mock tags, each once.
func (s *Source) split() (readers, mocks []string) {
	if len(s.Names) == 0 {
		return []string{""}, nil
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(s.Names))) {
		path, mock := strings.CutPrefix(name, MockPrefix)
		if mock {
			mocks = append(mocks, path)
		} else {
			readers = append(readers, name)
		}
	}
	return readers, withoutOverlap(mocks)
}

// withoutOverlap drops each path whose tags another one presents: a second spelling, or a file in a
// folder that is named too.
func withoutOverlap(paths []string) []string {
	var kept []string
	for _, path := range paths {
		again := slices.ContainsFunc(kept, func(other string) bool { return samePlace(path, other) })
		if !again && !inFolderAmong(path, paths) {
			kept = append(kept, path)
		}
	}
	return kept
}

func inFolderAmong(path string, folders []string) bool {
	name := filepath.Base(path)
	if name[0] == '.' || !strings.EqualFold(filepath.Ext(name), MockExtension) {
		return false // a folder does not present it
	}
	return slices.ContainsFunc(folders, func(folder string) bool {
		return folder != "" && samePlace(filepath.Dir(path), folder)
	})
}

// samePlace reports whether two paths, which need not exist yet, name one file or folder.
func samePlace(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	absoluteA, errA := filepath.Abs(a)
	absoluteB, errB := filepath.Abs(b)
	return errA == nil && errB == nil && absoluteA == absoluteB
}
