package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
)

func newTokenCommand(env *environment) *cobra.Command {
	return group("token", "Let other domains call this domain's objects",
		`A token lets one domain call some methods of one class until it expires. It is minted
without a tag, and the tag enforces it.`,
		newTokenMintCommand(env),
		newTokenDelegateCommand(env),
		newTokenRevokeCommand(env),
		newTokenForgetCommand(env),
		newTokenListCommand(env),
	)
}

type tokenOptions struct {
	class, to, expires, object, path string
	methods                          []string
	delegable, once                  bool
	serial                           uint32
}

func (o *tokenOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.class, "class", "", "the `CLASS`")
	cmd.Flags().StringSliceVar(&o.methods, "method", nil, "the `METHOD`s, separated by commas")
	cmd.Flags().StringVar(&o.to, "to", "", "the holder's `DOMAIN`")
	outputFlag(cmd, &o.path, "write the token to `FILE`; - is stdout")
	require(cmd, "class", "method", "to", "output")
}

func (o tokenOptions) permission(d *domain.Domain) (p domain.Permission, err error) {
	p = domain.Permission{Methods: trimmed(o.methods), Delegable: o.delegable, Once: o.once, Serial: o.serial}
	if o.expires != "" {
		p.Expiry, err = timespec.ParseExpiry(o.expires, d.Now())
		if err != nil {
			return p, flagged("expires", err)
		}
	}
	if o.object != "" {
		p.Object, _ = domain.ParseID(o.object) // a bad id leaves it zero
		if p.Object.IsZero() {
			return p, fault.New(fault.Input, "--object: %s is not an object's id, which is 16 bytes of hex", text.Quote(o.object)).
				Hint("`rfidctl object install` prints it, and so does `rfidctl object call CLASS identify`")
		}
	}
	p.Class, err = d.Class(o.class)
	if err != nil {
		return p, err
	}
	p.To, err = d.Resolve(o.to)
	return p, err
}

func newTokenMintCommand(env *environment) *cobra.Command {
	var o tokenOptions
	cmd := &cobra.Command{
		Use:   "mint --class CLASS --method M[,M...] --to DOMAIN --expires TIME -o FILE",
		Short: "Make a token for a class whose key this domain holds",
		Long: `Make a token for a class whose key this domain holds. The file is sealed to the holder, who
imports it, and it carries the class's public definition. Besides its own methods, every
class has update, rekey, delete, revoke and identify, and the class "manager" has install.`,
		Example: `rfidctl token mint --class service --method read,log-repair --to repairer --expires 90d -o repairer.token
rfidctl token mint --class purse --method top-up --to shop --expires 1d --once -o voucher.token`,
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTokenMake(env.console, d, o, d.Mint)
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().StringVar(&o.expires, "expires", "", "the `TIME` when it stops working, or never")
	cmd.Flags().BoolVar(&o.delegable, "delegable", false, "let the holder pass it on, at most two links deep")
	cmd.Flags().BoolVar(&o.once, "once", false, "good for one successful call on each object")
	cmd.Flags().StringVar(&o.object, "object", "", "good only on the object with this `ID`")
	require(cmd, "expires")
	return cmd
}

func newTokenDelegateCommand(env *environment) *cobra.Command {
	var o tokenOptions
	cmd := &cobra.Command{
		Use:   "delegate --class CLASS --method M[,M...] --to DOMAIN [--expires TIME] -o FILE",
		Short: "Pass on a delegable token",
		Long: `Derive a token for another domain from a delegable one that this domain holds, offline. It is
never wider or longer than its parent, and revoking the parent kills it.`,
		Example: "rfidctl token delegate --class service --method read --to apprentice --expires 7d -o apprentice.token",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTokenMake(env.console, d, o, d.Delegate)
		}),
	}
	o.addFlags(cmd)
	cmd.Flags().StringVar(&o.expires, "expires", "", "the `TIME` when it stops working (default: with its parent)")
	cmd.Flags().Uint32Var(&o.serial, "serial", 0, "derive it from the token with serial `N`")
	cmd.Flags().StringVar(&o.object, "object", "", "derive it from a token for the object with this `ID`")
	return cmd
}

func runTokenMake(console *ui.Console, d *domain.Domain, o tokenOptions, derive func(domain.Permission) (domain.TokenInfo, []byte, error)) error {
	p, err := o.permission(d)
	if err != nil {
		return err
	}
	out, err := newOutput(console, o.path, nil)
	if err != nil {
		return err
	}
	info, file, err := derive(p)
	if err != nil {
		return err
	}
	for _, name := range info.Methods {
		m, ok := p.Class.Method(name)
		if ok && m.UsesCaller && p.Delegable {
			console.Warn(name + " relies on $caller, and on a tag that it owns, the holder of a delegable token can pose as any domain")
		}
	}
	return out.deliver(file, 0o600, struct {
		domain.TokenInfo
		File string `json:"file"`
	}{info, o.path}, p.To.Name+"'s "+describeToken(info))
}

func describeToken(t domain.TokenInfo) string {
	return fmt.Sprintf("token %d (%s: %s; %s)", t.Serial, t.Class, strings.Join(t.Methods, ", "),
		ui.Choose(t.Expires == "never", "never expires", "until "+t.Expires))
}

var tokenHeader = []string{"SERIAL", "CLASS", "METHODS", "ISSUER", "HOLDER", "EXPIRES", "CHAIN", "TERMS", "STATE"}

func tokenCells(t domain.TokenInfo) []any {
	var chain []string
	for _, link := range t.Chain {
		chain = append(chain, link.From)
	}
	terms := []string{ui.Choose(t.Delegable, "delegable", ""), ui.Choose(t.Once, "once", ""), ui.Choose(t.Object == "", "", "object="+t.Object)}
	terms = append(terms, ui.Choose(t.FormerKey, "former-key", ""))
	holder := t.Holder + ui.Choose(t.Station == "", "", " (station "+t.Station+")")
	return []any{t.Serial, t.Class, ui.Joined(t.Methods), t.Issuer, holder, t.Expires, ui.Joined(chain), ui.Joined(trimmed(terms)), t.State}
}

func newTokenListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the tokens that this domain has minted and holds",
		Long: `List the tokens that this domain has minted, and then those it holds. The state is what this
key store knows: only a tag knows that a token is spent, and only its issuer that it is revoked.
A token marked former-key is from before "class rotate", and dies on each object that is rekeyed.`,
		Example: "rfidctl token list",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runTokenList(env.console, d)
		}),
	}
}

func runTokenList(console *ui.Console, d *domain.Domain) error {
	tokens := append([]domain.TokenInfo{}, d.Tokens()...)
	var rows ui.Table
	for _, t := range tokens {
		rows.Add(tokenCells(t)...)
	}
	return console.List(tokens, rows, "No tokens yet. They come from `rfidctl token mint` and `rfidctl import`.", tokenHeader...)
}
