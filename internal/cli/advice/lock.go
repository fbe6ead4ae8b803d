package advice

import "github.com/rfidctl/rfidctl/internal/fault"

// lockAdvice is for the reasons why a key store's lock cannot be used.
var lockAdvice = table{
	fault.ReasonNoMemory: say("allow this process more memory, or, on a machine that has it, lock the key store with " +
		"an identity, which takes almost none: `rfidctl keystore passwd --new-identity FILE`"),
	fault.ReasonEncryptedIdentity: say("let age decrypt it on the way, as in --identity <(age -d -i OTHER.key FILE), " +
		"or encrypt it with a passphrase instead (`age -p`)"),
	fault.ReasonRecovered: say("give it one with `rfidctl keystore passwd --new-identity FILE`, or name its own key with --identity"),
	fault.ReasonRecoveryPassphrase: say("lock it with an identity (`rfidctl keystore passwd --new-identity FILE`), " +
		"whose file you can then encrypt with `age -p`; or do without recovery keys (`rfidctl keystore recovery remove`)"),
}
