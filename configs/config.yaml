# rfidctl's config file. It is optional.
#
# rfidctl reads config.yaml from its config folder, or the file that --config or RFIDCTL_CONFIG names.
# That folder is ~/.config/rfidctl on Linux, ~/Library/Application Support/rfidctl on macOS and
# %AppData%\rfidctl on Windows.
#
# A flag wins over the environment, the environment over the profile, and the profile over the
# settings at the top. A relative path starts from this file's folder, and ~/ is your home folder.
version: 1

# Settings for every profile. They are keystore, identity, passphrase-file, ledger, journal-file,
# reader and wait.
# This one makes a command wait for its tag instead of failing at once. `batch` and `tag watch` ignore
# it: they wait for ever, unless --wait is on the command line.
wait: 30s

# The profile to use without --profile or RFIDCTL_PROFILE.
profile: office

profiles:
  # A person at a desk, who types the passphrase when asked.
  office:
    keystore: maker.keystore
    # Part of the reader's name. `rfidctl reader list` shows the names.
    reader: ACR122

  # A gate that starts unattended, and so unlocks with an age identity.
  gate:
    keystore: /var/lib/rfidctl/north.keystore
    identity: /etc/rfidctl/north.key

  # A production line with two readers, sharing a ledger with lines on other machines.
  line:
    keystore: maker.keystore
    passphrase-file: /run/secrets/maker-passphrase
    reader: [ACR1252 00, ACR1252 01]
    # Keep the password in ~/.pgpass, not in the URL.
    ledger: postgres://line@ledger.example/tags

  # Scripts and CI: a mock tag from `rfidctl mock new`, and no waiting.
  test:
    keystore: test.keystore
    identity: test.key
    reader: mock:test.tag
    wait: 0s
