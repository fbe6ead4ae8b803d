package fault

// The reasons that concern a key store's lock. They are here because package keystore is public, and
// so exports no type of this one.
const (
	ReasonNoMemory           Reason = "no-memory"
	ReasonEncryptedIdentity  Reason = "encrypted-identity"
	ReasonNoPlugin           Reason = "no-plugin"
	ReasonPluginFailed       Reason = "plugin-failed"
	ReasonRecovered          Reason = "opened-for-recovery"
	ReasonRecoveryPassphrase Reason = "recovery-needs-identity"
)
