package sample

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/balances"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Partner is an invented company, with the secrets that only it would have.
type Partner struct {
	ID            int64
	Name          string
	Form          models.Form // that registers it
	PIC           Person      // who holds all eight roles
	Live, Sandbox Client
	PGP           keys.PGPPrivateKey

	EffectiveAt time.Time // of the dossier that Send puts forward, if not at once
}

// Ref names the partner's first client in a mode.
func (p *Partner) Ref(mode models.Mode) models.ClientRef {
	return models.ClientRef{PartnerID: p.ID, Mode: mode}
}

// Client is what a partner's program calls with.
type Client struct {
	ID        string
	PartnerID string // for X-PARTNER-ID, if that is not the id
	Secret    keys.Secret
	Key       keys.PrivateKey
}

// NewPartner invents a company that has not applied yet. It may use every
// service and both kinds of signature, from 127.0.0.1, for a fee of Rp 1,000
// and with no callbacks, unless settings say otherwise.
func NewPartner(name, contact string, settings models.Form) (*Partner, error) {
	_, _, email := namesOf(name, contact)
	pgpKey, err := keys.GeneratePGPKey(contact, email)
	if err != nil {
		return nil, err
	}
	return NewPartnerWith(pgpKey, name, contact, settings)
}

func namesOf(company, contact string) (brand, domain, email string) {
	brand = strings.Fields(strings.TrimPrefix(company, "PT "))[0]
	domain = strings.ToLower(brand) + ".example"
	return brand, domain, strings.ToLower(strings.Fields(contact)[0]) + "@" + domain
}

// NewPartnerWith is NewPartner for one of many that share a PGP key, which is
// slow to make.
func NewPartnerWith(
	pgpKey keys.PGPPrivateKey,
	name, contact string,
	settings models.Form,
) (*Partner, error) {
	brand, domain, email := namesOf(name, contact)
	rsaKey, err := keys.GeneratePrivateKey()
	if err != nil {
		return nil, err
	}
	serial := crc32.ChecksumIEEE([]byte(name))
	form := models.DefaultCatalogue.BlankDossierForm()
	maps.Copy(form, models.Form{
		"company_name":      name,
		"brand":             brand,
		"npwp":              npwp(serial),
		"nmid":              fmt.Sprintf("ID%013d", serial),
		"mcc":               "5399",
		"criteria":          "ume",
		"bank_name":         "Bank Contoh",
		"bank_account":      fmt.Sprintf("00%010d", serial),
		"callback_url":      "https://" + domain + "/snap/callback",
		"signatory":         "Direktur Rekaan",
		"signatory_phone":   "0811 5550 199",
		"agreement_stamped": "yes",
		"agreement_number":  fmt.Sprintf("PKS/%04d/2025", serial%10_000),
		"agreement_signed":  "2025-11-03",
		"nib":               fmt.Sprintf("%013d", serial/7),
		"company_email":     "halo@" + domain,
		"company_phone":     "021 5550 100",
		"website":           domain,
		"company_address":   fmt.Sprintf("Jalan Rekaan No. %d\nJakarta Selatan 12000", serial%90+1),
		"pic_0_name":        contact,
		"pic_0_email":       email,
		"pic_0_phone":       "0811 5550 100",
		"pic_0_roles":       models.Join(models.PICRoles),
		"callback_format":   string(models.NoCallbacks),
		"whitelist":         "127.0.0.1",
		"asymmetric":        "yes",
		"fee":               "1000",
		"public_key":        rsaKey.Public().PEM(),
		"pgp_key":           pgpKey.Public().Armored(),
	})
	maps.Copy(form, settings)
	return &Partner{Name: name, Form: form, Live: Client{Key: rsaKey}, PGP: pgpKey}, nil
}

// npwp invents a tax number with a right check digit.
func npwp(serial uint32) string {
	for digit := 0; ; digit++ {
		number := fmt.Sprintf("%08d%d000000", serial%100_000_000, digit)
		if len(models.Dossier{Company: models.Company{NPWP: number}}.Warnings()) == 0 {
			return number
		}
	}
}

// Onboard takes a partner from registration to holding its live credentials,
// with that balance.
func (b *Builder) Onboard(ctx context.Context, partner *Partner, balance models.Money) error {
	change, err := b.Register(ctx, partner)
	if err := b.Approve(ctx, change, err); err != nil {
		return err
	}
	partner.PIC, err = b.Accept(ctx, partner.Form["pic_0_email"])
	if err != nil {
		return err
	}
	if err := b.Collect(ctx, partner, models.Live); err != nil {
		return err
	}
	if balance == 0 {
		return nil
	}
	change, err = b.ProposeFunding(ctx, partner, balance)
	return b.Approve(ctx, change, err)
}

// OpenSandbox has a partner's PIC open its sandbox.
func (b *Builder) OpenSandbox(ctx context.Context, partner *Partner) error {
	key, err := keys.GeneratePrivateKey()
	if err != nil {
		return err
	}
	partner.Sandbox.Key = key
	input := access.SandboxInput{Key: b.ProvedKey(partner, key)}
	if err := b.Access.OpenSandbox(ctx, partner.PIC.Actor, partner.ID, input); err != nil {
		return err
	}
	return b.Collect(ctx, partner, models.Sandbox)
}

// AddClient gives a partner another live client, with both people. It has the first
// one's settings, but for those given.
func (b *Builder) AddClient(
	ctx context.Context,
	partner *Partner,
	name string,
	settings models.Form,
) (Client, error) {
	key, err := keys.GeneratePrivateKey()
	if err != nil {
		return Client{}, err
	}
	fields := maps.Clone(partner.Form)
	maps.Copy(fields, settings)
	input := approvals.ClientInput{
		Name:   name,
		Fields: fields,
		Key:    b.ProvedKey(partner, key),
		Reason: "Aplikasi kedua.",
	}
	change, err := b.Approvals.ProposeClient(ctx, b.As(models.Officer), partner.ID, input)
	if err := b.Approve(ctx, change, err); err != nil {
		return Client{}, err
	}
	added := *partner
	added.Live.Key = key
	err = b.Collect(ctx, &added, models.Live)
	return added.Live, err
}

// ProvedKey returns a key's public half, with the partner's challenge signed.
func (b *Builder) ProvedKey(partner *Partner, key keys.PrivateKey) access.KeyInput {
	// With no key there is no proof, which is refused.
	proof, _ := key.Sign(b.Access.Challenge(partner.ID))
	return access.KeyInput{PublicKey: key.Public().PEM(), Proof: proof}
}

// Open opens a PGP key package as the partner would, and returns the client
// that it is for, with its key left out.
func (b *Builder) Open(ctx context.Context, partner *Partner, sealed []byte) (Client, error) {
	published, err := b.Access.Published(ctx, models.ProviderPGP)
	if err != nil {
		return Client{}, err
	}
	signer, err := keys.ParsePGPPublicKey([]byte(published[0].Text), time.Now())
	if err != nil {
		return Client{}, err
	}
	opened, err := partner.PGP.DecryptAndVerify(signer, string(sealed))
	if err != nil {
		return Client{}, err
	}
	var content models.PackageContent
	if err := json.Unmarshal(opened.Reveal(), &content); err != nil {
		return Client{}, fmt.Errorf("reading the key package: %w", err)
	}
	return Client{ID: content.ClientID, Secret: keys.SecretText(content.ClientSecret)}, nil
}

// Collect has the PIC download the newest key package of one client, and open it.
func (b *Builder) Collect(ctx context.Context, partner *Partner, mode models.Mode) error {
	client := &partner.Live
	if mode == models.Sandbox {
		client = &partner.Sandbox
	}
	packages, err := b.Access.Packages(ctx, partner.PIC.Actor, partner.ID)
	if err != nil {
		return err
	}
	newest := slices.IndexFunc(packages, func(issued models.KeyPackage) bool {
		return issued.Mode == mode
	})
	_, sealed, err := b.Access.Download(ctx, partner.PIC.Actor, packages[newest].ID)
	if err != nil {
		return err
	}
	opened, err := b.Open(ctx, partner, sealed)
	if err != nil {
		return err
	}
	client.ID = opened.ID
	client.Secret = opened.Secret
	return b.Access.Acknowledge(ctx, partner.PIC.Actor, packages[newest].ID)
}

// ProposeFunding has finance enter a transfer, and returns the change that then waits.
func (b *Builder) ProposeFunding(
	ctx context.Context,
	partner *Partner,
	amount models.Money,
) (int64, error) {
	input := balances.TransferInput{Amount: amount, BankReference: "RTGS-" + rand.Text()[:10]}
	return b.Balances.ProposeFunding(ctx, b.As(models.Finance), partner.ID, input)
}

// ProposeEdit has the officer edit a dossier, and returns the change that then waits.
func (b *Builder) ProposeEdit(
	ctx context.Context,
	partner *Partner,
	reason string,
	edits models.Form,
) (int64, error) {
	stored, err := b.Partners.Get(ctx, b.As(models.Officer), partner.ID)
	if err != nil {
		return 0, err
	}
	form := stored.Dossier.Form()
	maps.Copy(form, edits)
	input := approvals.DossierInput{Fields: form, Version: stored.Version, Reason: reason}
	return b.Approvals.EditDossier(ctx, b.As(models.Officer), partner.ID, input)
}

// Caller returns a partner's live client as it stands now, as if it had signed
// a request from this machine.
func (b *Builder) Caller(ctx context.Context, partner *Partner) (models.Caller, error) {
	auditor := b.As(models.Auditor)
	stored, err := b.Partners.Get(ctx, auditor, partner.ID)
	if err != nil {
		return models.Caller{}, err
	}
	clients, err := b.Balances.Clients(ctx, auditor, partner.ID)
	if err != nil {
		return models.Caller{}, err
	}
	credentials, err := b.Access.Credentials(ctx, auditor, partner.ID)
	if err != nil {
		return models.Caller{}, err
	}
	caller := models.Caller{
		Client:  clients[0],
		Partner: stored,
		Origin:  models.Origin{Address: netip.MustParseAddr("127.0.0.1")},
	}
	for _, credential := range credentials { // the oldest that works comes last
		switch {
		case credential.ClientID != caller.Client.ID || !credential.EndedAt.IsZero():
		case credential.Kind == models.KeyCredential:
			caller.TokenKey = credential
		default:
			caller.Signer = credential
		}
	}
	return caller, nil
}

// OpenWallet has the officer open a wallet, and leave it in that state.
func (b *Builder) OpenWallet(
	ctx context.Context,
	number, name string,
	tier models.WalletTier,
	status models.WalletStatus,
) (models.Wallet, error) {
	officer := b.As(models.Officer)
	opening := emoney.OpenInput{Number: number, Name: name, Tier: tier}
	wallet, err := b.Wallets.Open(ctx, officer, opening)
	if err != nil {
		return models.Wallet{}, err
	}
	if status == models.WalletActive {
		return wallet, nil
	}
	input := emoney.RestrictInput{Status: status, Reason: "Data contoh."}
	if err := b.Wallets.Restrict(ctx, officer, wallet.ID, input); err != nil {
		return models.Wallet{}, err
	}
	return wallet, nil
}
