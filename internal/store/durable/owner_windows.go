package durable

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

// security returns the access list for a new file, or nil for the one that its folder hands down.
// Windows ignores a mode, so a secret gets a list of its own, from the moment that it exists.
func (a access) security() (*windows.SecurityAttributes, error) {
	if a.perm&0o077 != 0 {
		return nil, nil
	}
	list, err := privateList(a.like)
	if err != nil {
		return nil, fmt.Errorf("its access list cannot be made: %w", err)
	}
	attributes := &windows.SecurityAttributes{SecurityDescriptor: list}
	attributes.Length = uint32(unsafe.Sizeof(*attributes))
	return attributes, nil
}

// privateList admits this user, the system and the administrators, as OpenSSH asks of a private key.
// If the file at like has a list of its own, that is kept instead, so that an administrator's save does
// not lock a service out.
func privateList(like string) (*windows.SECURITY_DESCRIPTOR, error) {
	if list := ownList(like); list != nil {
		return list, nil
	}
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return nil, err
	}
	// In SDDL: a list (D) that inherits nothing (P), and allows (A) everything (FA) to each of the three.
	return windows.SecurityDescriptorFromString(fmt.Sprintf("D:P(A;;FA;;;%s)(A;;FA;;;SY)(A;;FA;;;BA)", user.User.Sid))
}

// ownList returns a file's access list, or nil if it has only what its folder hands down.
func ownList(path string) *windows.SECURITY_DESCRIPTOR {
	list, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
	if err != nil || list == nil {
		return nil
	}
	control, _, err := list.Control()
	if err != nil || control&windows.SE_DACL_PROTECTED == 0 {
		return nil
	}
	return list
}

// On Windows the access list decides who may use a file, whoever owns it.

func keepOwner(*os.File, string) error { return nil }

func keepFolderOwner(string) error { return nil }

func prepareLock(string) error { return nil }
