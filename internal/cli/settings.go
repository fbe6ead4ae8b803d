package cli

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/rfidctl/rfidctl/internal/cli/config"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
)

const passphraseVariable = "RFIDCTL_PASSPHRASE"

// settings are the global flags, with the environment and the config file filled in by load.
type settings struct {
	keystore, identity, passphraseFile string
	ledger                             string
	readers                            []string
	wait                               time.Duration
	configFile, profile                string

	json, yes, trace, allowRetired bool
	nowFlag                        string
	mockTear                       int

	// now is the clock that the command acts by.
	now func() time.Time
}

func (s *settings) addGlobalFlags(f *pflag.FlagSet) {
	f.StringVar(&s.keystore, "keystore", "", "the domain's key store `FILE` (default: in your config folder)")
	f.StringVar(&s.identity, "identity", "", "unlock with the age identity in `FILE`")
	f.StringVar(&s.passphraseFile, "passphrase-file", "", "unlock with the passphrase in `FILE`")
	f.StringVar(&s.ledger, "ledger", "", "the ledger's `PATH` or postgres:// URL (default: beside the key store)")
	f.StringArrayVar(&s.readers, "reader", nil, "part of a `READER`'s name, or mock:PATH (default: the one that holds a tag)")
	f.DurationVar(&s.wait, "wait", 0, "wait this `DURATION` for a tag, such as 30s")
	f.StringVar(&s.configFile, "config", "", "the config `FILE` (default: config.yaml in your config folder)")
	f.StringVar(&s.profile, "profile", "", "use this `PROFILE` of the config file")
	f.BoolVar(&s.json, "json", false, "print the result, or the failure, as JSON")
	f.BoolVarP(&s.yes, "yes", "y", false, "take irreversible steps without asking")
	f.BoolVar(&s.trace, "trace", false, "show APDUs on stderr; safe to paste")
	f.BoolVar(&s.allowRetired, "allow-retired", false, "accept a tag in a retired epoch, to recover it")
	f.StringVar(&s.nowFlag, "now", "", "act at this `TIME`; a PC/SC reader needs --yes too")
	f.IntVar(&s.mockTear, "mock-tear", 0, "a mock tag runs APDU number `N` and leaves before it answers")
}

// load takes each setting from its flag, else the environment, else the config file.
func (s *settings) load(flags *pflag.FlagSet) error {
	if err := refuseEmpty(flags); err != nil {
		return err
	}
	file, err := s.readConfig()
	if err != nil {
		return err
	}
	profile, err := file.Profile(cmp.Or(s.profile, os.Getenv("RFIDCTL_PROFILE")))
	if err != nil {
		return err
	}
	v := viper.New()
	v.SetEnvPrefix("RFIDCTL")
	err = cmp.Or(v.MergeConfigMap(profile), v.BindPFlags(flags),
		v.BindEnv("keystore"), v.BindEnv("identity"), v.BindEnv("reader"), v.BindEnv("ledger"))
	if err != nil {
		return err
	}
	s.keystore, s.identity, s.wait = v.GetString("keystore"), v.GetString("identity"), v.GetDuration("wait")
	if os.Getenv(passphraseVariable) == "" {
		s.passphraseFile = v.GetString("passphrase-file")
	}
	// A reader's name has spaces, at which viper would split it.
	if name, one := v.Get("reader").(string); one {
		s.readers = []string{name}
	} else if !flags.Changed("reader") {
		s.readers = v.GetStringSlice("reader")
	}
	if folder := configFolder(); s.keystore == "" && folder != "" {
		s.keystore = filepath.Join(folder, "default.keystore")
	}
	s.ledger = cmp.Or(v.GetString("ledger"), s.keystore+".ledger")
	if s.wait < 0 || s.mockTear < 0 {
		return fault.New(fault.Input, "--wait and --mock-tear cannot be negative")
	}
	return s.setClock()
}

// refuseEmpty catches a script's unset variable, which would otherwise pick a default unnoticed.
func refuseEmpty(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		if array, ok := f.Value.(pflag.SliceValue); ok && f.Value.Type() == "stringArray" {
			value = strings.Join(array.GetSlice(), "")
		}
		if text.Trim(value) == "" {
			err = fault.New(fault.Input, "--%s is empty", f.Name).Hint("give it a value, or leave the flag out")
		}
	})
	return err
}

func (s *settings) setClock() error {
	s.now = time.Now
	if s.nowFlag == "" {
		return nil
	}
	at, err := timespec.Parse(s.nowFlag, time.Now())
	s.now = at.Go
	return flagged("now", err)
}

// configFolder returns rfidctl's folder in the user's config folder, or "" if there is none.
func configFolder() string {
	folder, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return filepath.Join(folder, "rfidctl")
}

func (s *settings) readConfig() (*config.File, error) {
	if path := cmp.Or(s.configFile, os.Getenv("RFIDCTL_CONFIG")); path != "" {
		return config.Load(path)
	}
	path := filepath.Join(configFolder(), "config.yaml")
	if _, err := os.Stat(path); err == nil && filepath.IsAbs(path) {
		return config.Load(path)
	}
	return &config.File{}, nil
}

// flagged names the flag whose value an error is about.
func flagged(flag string, err error) error {
	if err == nil {
		return nil
	}
	return fault.New(fault.Input, "--%s: %w", flag, err)
}
