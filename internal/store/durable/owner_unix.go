//go:build unix

package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// A service's key store has mode 0600, so if root saved it as its own, the service would be locked out.
// What root writes therefore goes to the owner of the first of these that exists:
//
//   - the file that it replaces;
//   - the file that it is named after, as gate.keystore.lock is after gate.keystore;
//   - the file that its folder is named after, as for gate.keystore.pending/note.

// keepOwner gives a file that root has just made to the rightful owner of path.
func keepOwner(file *os.File, path string) error {
	owner, ok := otherOwner(path)
	if !ok {
		return nil
	}
	made, err := file.Stat()
	if err != nil {
		return err
	}
	if ownerOf(made).Uid == owner.Uid {
		return nil // a file system such as FAT, on which one user owns everything
	}
	if err := file.Chown(int(owner.Uid), int(owner.Gid)); err != nil {
		return errOtherUser
	}
	return nil
}

// keepFolderOwner is keepOwner for a folder. It follows no link that was put in the folder's place.
func keepFolderOwner(path string) error {
	folder, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return err
	}
	defer folder.Close()
	return keepOwner(folder, path)
}

// prepareLock makes a missing lock file for its rightful owner, where flock would make it root's.
func prepareLock(name string) error {
	if exists(name) {
		return nil
	}
	if _, ok := otherOwner(name); !ok {
		return nil
	}
	err := write(name, nil, access{0o600, name}, renameNew)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// otherOwner returns the rightful owner of path, if this process is root's and that is someone else.
func otherOwner(path string) (*syscall.Stat_t, bool) {
	if os.Geteuid() != 0 {
		return nil, false
	}
	candidates := append([]string{path}, namesakes(path)...)
	candidates = append(candidates, namesakes(filepath.Dir(path))...)
	for _, candidate := range candidates {
		info, err := os.Stat(candidate)
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		// In a folder such as /tmp, anybody can plant a file to be given what root writes next. Only
		// a lock, which holds nothing, and the successor of a file that root has read are safe there.
		safe := strings.HasSuffix(path, ".lock") || (candidate == path && info.Size() > 0)
		if !safe && isShared(folderOf(candidate)) {
			return nil, false
		}
		return ownerOf(info), ownerOf(info).Uid != 0
	}
	return nil, false
}

// namesakes lists the paths that path may be named after, the longest first. A hidden file may be
// named after one that is not.
func namesakes(path string) []string {
	dir, name := filepath.Split(path)
	var paths []string
	for {
		name = strings.TrimSuffix(name, filepath.Ext(name))
		if name == "" || name == "." {
			return paths
		}
		paths = append(paths, dir+name)
		if shown, hidden := strings.CutPrefix(name, "."); hidden {
			paths = append(paths, dir+shown)
		}
		if filepath.Ext(name) == "" {
			return paths
		}
	}
}

func isShared(folder string) bool {
	info, err := os.Stat(folder)
	return err != nil || info.Mode()&fs.ModeSticky != 0
}

func ownerOf(info fs.FileInfo) *syscall.Stat_t { return info.Sys().(*syscall.Stat_t) }
