package ledger

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// suffix follows a key store's name in the name of its ledger.
const suffix = ".ledger"

// OpenBeside opens the ledger that belongs to the key store at that path, by whichever of its names.
//
// The ledger lies beside the key store's real file, and each symbolic link to the key store gets a link
// to the ledger, which keeps it when the link is turned to a newer copy. The first release put a ledger
// beside whatever name it was given. If there is only such a ledger it stays the ledger, and if there
// are several, the records of the others are merged in.
func OpenBeside(ctx context.Context, keystore string, domain []byte) (*Ledger, error) {
	return besideKeystore(ctx, keystore, domain, toWrite)
}

// ViewBeside is OpenBeside for a caller that only reads, as View is.
func ViewBeside(ctx context.Context, keystore string, domain []byte) (*Ledger, error) {
	return besideKeystore(ctx, keystore, domain, toRead)
}

func besideKeystore(ctx context.Context, keystore string, domain []byte, access access) (*Ledger, error) {
	names := ledgerNames(keystore)
	isNew := !slices.ContainsFunc(names, exists)
	home := chooseHome(names)
	b, err := openSQLite(ctx, home, sqliteTimeout, access)
	if err != nil {
		return nil, err
	}
	l, err := start(ctx, b, domain)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if !exists(name) {
			link(name, home)
			continue
		}
		if sameFile(name, home) {
			continue
		}
		if access == toRead && (l.onlyViews || durable.MountedAlone(name)) {
			l.Warnings = append(l.Warnings, fmt.Sprintf("another name of this key store has a ledger of its own, %s, which is not shown", text.Escape(name)))
			continue
		}
		if err := l.merge(ctx, name); err != nil {
			l.Close()
			return nil, err
		}
	}
	if isNew && durable.MountedAlone(keystore) {
		l.Warnings = append(l.Warnings, fmt.Sprintf(
			"the key store is mounted as a single file, so its new ledger %s knows none of the ids that were given out elsewhere; "+
				"mount the key store's folder instead, or name a shared ledger", text.Escape(home)))
	}
	return l, nil
}

// ledgerNames returns where a key store's ledger may be, the best place first: beside its real file,
// beside each link on the way there, and beside its other names in the same folder.
func ledgerNames(keystore string) []string {
	names := followLinks(keystore)
	slices.Reverse(names)
	target := names[0]
	folder := filepath.Dir(target)
	entries, _ := os.ReadDir(folder) // a folder that cannot be listed shows no other names
	for _, entry := range entries {
		stem, isLedger := strings.CutSuffix(entry.Name(), suffix)
		other := filepath.Join(folder, stem)
		if isLedger && stem != filepath.Base(target) && sameFile(other, target) {
			names = append(names, other)
		}
	}
	for i := range names {
		names[i] += suffix
	}
	return names
}

// followLinks returns path and each name that its symbolic links lead through.
func followLinks(path string) []string {
	const most = 40 // ends a loop of links
	names := []string{path}
	for len(names) < most {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = realFolder(path) + string(filepath.Separator) + target
		}
		path = inRealFolder(target)
		names = append(names, path)
	}
	return names
}

// realFolder returns the absolute folder of path without symbolic links, as far as it can be resolved.
// It does not clean the path first, since ".." after a link is not the link's own folder.
func realFolder(path string) string {
	folder, _ := filepath.Split(path)
	if !filepath.IsAbs(path) {
		here, _ := os.Getwd()
		folder = here + string(filepath.Separator) + folder
	}
	resolved, err := filepath.EvalSymlinks(folder)
	if err != nil {
		return folder
	}
	return resolved
}

// inRealFolder returns path with its folder as realFolder gives it.
func inRealFolder(path string) string { return filepath.Join(realFolder(path), filepath.Base(path)) }

// chooseHome returns the name under which the ledger is, or is to be made.
func chooseHome(names []string) string {
	for _, name := range names {
		if exists(name) {
			return name
		}
	}
	// A link whose ledger is gone must give an error, and not a new ledger that knows no ids.
	for _, name := range names {
		if isLink(name) {
			return name
		}
	}
	// The key store's real folder may be read-only, as a folder of secrets often is.
	for _, name := range names[:len(names)-1] {
		if _, err := ensureFile(name); err != nil {
			continue
		}
		return name
	}
	return names[len(names)-1]
}

// link makes name lead to the ledger at home. It may fail, as in a read-only folder or on Windows:
// ledgerNames still finds the ledger from the name that was given this time.
func link(name, home string) {
	target, err := filepath.Rel(realFolder(name), inRealFolder(home))
	if err != nil {
		return
	}
	_ = os.Symlink(target, name)
}

func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&os.ModeSymlink != 0
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}
