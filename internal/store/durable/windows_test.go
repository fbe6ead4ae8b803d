//go:build windows

package durable

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/windows"
)

func TestReplaceWaitsForAnOpenFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	must(t, Create(path, []byte("old"), 0o600))
	reader, err := os.Open(path)
	must(t, err)
	if err := os.Remove(path); err == nil {
		t.Fatal("an open file is in nobody's way here, so this test shows nothing")
	}
	time.AfterFunc(300*time.Millisecond, func() { reader.Close() })
	must(t, Replace(path, []byte("new"), 0o600))
	wantAlone(t, path, "new")
}

func TestOpenWaitsForAnUnsharedFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	must(t, Create(path, []byte("old"), 0o600))
	handle, err := windows.CreateFile(windows.StringToUTF16Ptr(path), windows.GENERIC_READ, 0, nil, windows.OPEN_EXISTING, 0, 0)
	must(t, err)
	time.AfterFunc(300*time.Millisecond, func() { _ = windows.CloseHandle(handle) })
	file, err := Open(path)
	must(t, err)
	must(t, file.Close())
}

func TestSecretsAdmitNobodyElse(t *testing.T) {
	dir := t.TempDir()
	readableByAll := func(path string) bool {
		list, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
		must(t, err)
		t.Log(list)
		return strings.Contains(list.String(), ";WD)") || strings.Contains(list.String(), ";BU)") // everyone; all users
	}
	secret := filepath.Join(dir, "secret")
	must(t, Create(secret, []byte("one"), 0o600))
	if readableByAll(secret) {
		t.Error("everyone may read a new secret")
	}
	must(t, Replace(secret, []byte("two"), 0o600))
	if readableByAll(secret) {
		t.Error("everyone may read a replaced secret")
	}
}
