package pcsc

import "runtime"

// A cureSet holds the hints that depend on the operating system.
type cureSet struct{ library, service, denied, reader, busy string }

var cures = curesFor(runtime.GOOS)

func curesFor(goos string) cureSet {
	switch goos {
	case "windows":
		return cureSet{
			library: "winscard.dll is part of Windows: use an edition with smart card support",
			service: "plug in a reader, which starts the Smart Card service; failing that, run `sc.exe start SCardSvr` as an administrator",
			denied:  "run rfidctl at the machine's own desktop, or turn on smart card redirection in Remote Desktop",
			reader:  "plug in a reader and look for it in Device Manager; over Remote Desktop, only the client's readers are visible",
			busy:    "close the program that holds the card, such as a VPN client or GnuPG, and try again",
		}
	case "darwin":
		return cureSet{
			library: "PCSC.framework is part of macOS: update the system",
			service: "plug the reader in again, which starts the smart card service; failing that, restart the Mac",
			denied:  "run rfidctl outside a sandbox, or give the calling app the com.apple.security.smartcard entitlement",
			reader:  "plug in a reader and look for it in `system_profiler SPSmartCardsDataType`",
			busy:    "close the program that holds the card (for GnuPG: `gpgconf --kill scdaemon`) and try again",
		}
	}
	return cureSet{
		library: "install pcsc-lite (`sudo apt install pcscd libpcsclite1`, or `sudo dnf install pcsc-lite`)",
		service: "install pcscd and start it: `sudo systemctl enable --now pcscd.socket`",
		denied: "polkit admits only local, active logins by default: add a rule in /etc/polkit-1/rules.d that allows " +
			"this user org.debian.pcsc-lite.access_pcsc and org.debian.pcsc-lite.access_card",
		reader: "plug in a reader and install its driver (libccid for most)",
		busy:   "close the program that holds the card (`journalctl -u pcscd` may name it; for GnuPG: `gpgconf --kill scdaemon`) and try again",
	}
}
