package fraud_test

import (
	"context"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/wallet"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// core is an upstream that pays whatever it is sent, and counts that.
type core struct{ sent, asked atomic.Int64 }

func (*core) Inquire(context.Context, wallet.Order) (string, error) { return "Citra", nil }

func (c *core) TopUp(context.Context, wallet.Order) (wallet.Outcome, error) {
	c.sent.Add(1)
	return wallet.Outcome{State: wallet.Succeeded}, nil
}

func (c *core) Status(context.Context, wallet.Order) (wallet.Outcome, error) {
	c.asked.Add(1)
	return wallet.Outcome{State: wallet.NotFound}, nil
}

func (c *core) plug(config *instance.Config) { config.Wallets = map[string]wallet.Wallet{"CORE": c} }

func countryFile(t *testing.T) string {
	t.Helper()
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "Country", IncludeReservedNetworks: true})
	Must(t, err)
	for cidr, code := range map[string]mmdbtype.String{"192.0.2.0/24": "ID", "198.51.100.0/24": "SG"} {
		_, network, _ := net.ParseCIDR(cidr)
		Must(t, tree.Insert(network, mmdbtype.Map{"country": mmdbtype.Map{"iso_code": code}}))
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "countries.mmdb"))
	Must(t, err)
	_, err = tree.WriteTo(file)
	Must(t, err)
	Must(t, file.Close())
	return file.Name()
}

// consumerDid writes what a consumer's pages would have recorded.
func consumerDid(action models.Action, times int) func(*World) {
	return func(w *World) {
		w.SQL(
			fmt.Sprintf(
				`insert into audit_events (at, action, actor_id, actor_name, actor_role, address, request_id, object_kind, object_id, object_name, reason, mac)
			select '%s', '%s', 0, '', 'anonymous', '', '', 'customer', '%s', '%[3]s', '', '' from generate_series(1, %d)`,
				w.Clock.Now().Format(time.RFC3339),
				action,
				Wallet,
				times,
			),
		)
	}
}

func TestEachKindOfRuleFiresPassesAndSaysWhatItLacks(t *testing.T) {
	type details = models.OrderDetails
	type step struct {
		first    func(*World)
		customer int
		net      models.Money
		wallet   string
		details  details
		want     string // why it is blocked, or what the rule lacks, or nothing
	}
	wait := func(d time.Duration) func(*World) { return func(w *World) { w.Clock.Advance(d) } }
	const day = 24 * time.Hour
	jakarta, bogor := details{
		Latitude:  "-6.2",
		Longitude: "106.8",
	}, details{
		Latitude:  "-6.55",
		Longitude: "106.8",
	}
	jayapura, paris := details{
		Latitude:  "-2.5",
		Longitude: "140.7",
	}, details{
		Latitude:  "48.9",
		Longitude: "2.35",
	}
	phone := details{DeviceID: "phone-1"}
	countries := countryFile(t)
	tests := map[models.RuleKind]struct {
		edits models.Form
		steps []step
	}{
		models.TimeOfDay: {
			nil,
			[]step{
				{net: 6 * million},
				{first: wait(16 * time.Hour), net: 5 * million},
				{
					net:  6 * million,
					want: "why.time_of_day map[Hours:01:00–04:00 Less:5000000.00 More:6000000.00 Time:02:00]",
				},
			},
		},
		models.Frequency: {
			models.Form{"more_than": "2"},
			[]step{
				{},
				{},
				{customer: 1},
				{want: "why.frequency map[Limit:2 Seen:3]"},
				{first: wait(9 * time.Minute), want: "why.frequency map[Limit:2 Seen:3]"},
				{first: wait(2 * time.Minute)},
			},
		},
		models.Velocity: {
			models.Form{"above_amount": "3.000.000"},
			[]step{
				{
					net: 2 * million,
				},
				{net: 2 * million, want: "why.velocity map[Less:3000000.00 More:4000000.00]"},
				{net: million},
				{first: wait(62 * time.Minute), net: 3 * million},
			},
		},
		models.WrongCredentials: {
			nil,
			[]step{
				{
					first: consumerDid(models.ConsumerRefused, 3),
				},
				{
					first: consumerDid(models.ConsumerRefused, 1),
					want:  "why.wrong_credentials map[Limit:3 Seen:4]",
				},
				{customer: 1},
				{first: wait(16 * time.Minute)},
			},
		},
		models.LargeAmount: {
			nil,
			[]step{
				{net: 9 * million},
				{net: 9*million + models.Rupiah, want: "why.amount map[Less:9000000.00 More:9000001.00]"},
			},
		},
		models.NegativeBalance: {models.Form{"floor": (Balance - small - Fee).String()}, []step{
			{}, {want: "why.negative_balance map[Less:999989000.00 More:11000.00]"},
		}},
		models.DormantAccount: {
			models.Form{"dormant_days": "3"},
			[]step{
				{
					first: wait(2 * day),
				},
				{first: wait(day), customer: 1, want: "why.dormant map[Day:2026-03-09 Limit:3]"},
				{},
				{wallet: "CORE", want: "lacks.wallet_history"},
			},
		},
		models.ForeignCountry: {
			nil,
			[]step{
				{
					details: details{CustomerAddress: "192.0.2.1"},
				},
				{
					details: details{CustomerAddress: "198.51.100.1"},
					want:    "why.country map[Address:198.51.100.1 Country:SG]",
				},
				{
					want: "lacks.address",
				},
				{details: details{CustomerAddress: "203.0.113.1"}, want: "lacks.country"},
			},
		},
		models.ManySignIns: {
			nil,
			[]step{
				{
					first: consumerDid(models.ConsumerSignedIn, 20),
				},
				{first: consumerDid(models.ConsumerSignedIn, 1), want: "why.sign_ins map[Limit:20 Seen:21]"},
			},
		},
		models.SharedDevice: {
			models.Form{"more_than": "2"},
			[]step{
				{
					details: phone,
				},
				{details: phone, customer: 1},
				{details: phone},
				{details: phone, customer: 2, want: "why.device map[Limit:2 Seen:3]"},
				{customer: 2, want: "lacks.device"},
				{first: wait(day), details: phone, customer: 2},
			},
		},
		models.Blacklist: {
			models.Form{"rule_name": "Daftar"},
			[]step{
				{},
				{
					first: func(w *World) { w.List(models.ListedNumber, "0812-000-0000") },
					want:  "why.blacklist map[Source:Daftar Contoh Value:628120000000]",
				},
				{
					first:    func(w *World) { w.List(models.ListedDevice, "phone-1") },
					customer: 1,
					details:  phone,
					want:     "why.blacklist map[Source:Daftar Contoh Value:phone-1]",
				},
				{
					first:    func(w *World) { w.List(models.ListedAddress, "192.0.2.0/28") },
					customer: 1,
					details:  details{CustomerAddress: "192.0.2.16"},
				},
				{
					customer: 1,
					details:  details{CustomerAddress: "192.0.2.15"},
					want:     "why.blacklist map[Source:Daftar Contoh Value:192.0.2.0/28]",
				},
			},
		},
		models.OutsideArea: {
			nil,
			[]step{
				{details: jakarta},
				{details: jayapura},
				{details: paris, want: "why.area"},
				{want: "lacks.place"},
			},
		},
		models.ImpossibleTravel: {
			nil,
			[]step{
				{
					details: jakarta,
				},
				{details: bogor},
				{first: wait(time.Hour), details: jayapura, want: "why.travel"},
				{want: "lacks.place"},
				{first: wait(4 * time.Hour), details: jayapura},
			},
		},
		models.Anomaly: {models.Form{"above_amount": "1"}, []step{
			{want: "lacks.partner_history"},
			{first: func(w *World) {
				for range 6 {
					w.Clock.Advance(day)
					w.Topup(w.Alfa, Wallet, small)
				}
				w.Clock.Advance(day)
			}, net: 4 * small},
			{want: "why.anomaly map[Less:10000.00 Limit:4 More:50000.00]"},
		}},
	}
	for _, kind := range models.RuleKinds {
		if _, tried := tests[kind]; !tried {
			t.Errorf("add steps to this test that show when a rule %q fires, and when it does not", kind)
		}
	}
	for kind := range tests {
		if !slices.Contains(models.RuleKinds, kind) {
			t.Fatalf("add the kind %q to ownKinds in models/rule_kinds.go", kind)
		}
	}
	for kind, test := range tests {
		t.Run(string(kind), func(t *testing.T) {
			w := New(t, new(core).plug, func(c *instance.Config) { c.CountryFile = countries })
			edits := models.Form{"rule_action": "block"}
			blocked := int64(0)
			maps.Copy(edits, test.edits)
			w.SetRule(kind, formstest.EditRule(edits))
			for i, s := range test.steps {
				if s.first != nil {
					s.first(w)
				}
				order := Order(ActiveWallet(s.customer), max(s.net, small))
				order.Wallet = s.wallet
				order.Details = s.details
				topup := place(t, w, order)
				got := ""
				refusal := ""
				screening, err := w.Fraud.Screening(t.Context(), w.As(models.Risk), topup)
				Must(t, err)
				for _, alert := range screening.Alerts {
					if alert.Kind == kind {
						got = alert.Why.Key
						refusal = models.ErrSuspectedFraud.Key
						blocked++
						if delete(alert.Why.Args, "Minutes"); got != s.want {
							got += fmt.Sprint(" ", alert.Why.Args)
						}
					}
				}
				for _, unjudged := range screening.Unjudged {
					if unjudged.Rule.Kind == kind {
						got += unjudged.Lacks.Key
					}
				}
				Equal(t, fmt.Sprint("step ", i), got, s.want)
				Equal(t, fmt.Sprint("refusal at step ", i), topup.Refusal, refusal)
			}
			_, trial, _ := w.TryRule(kind, formstest.EditRule(models.Form{"rule_name": "Again"}))
			if kind != models.Blacklist &&
				len(
					kind.Events(),
				) == 0 { // the list is today's, and a clock that stands still puts no event after an order
				Equal(t, "caught by a trial of the same rule", trial.Caught, blocked)
			}
			Must(t, w.Verify())
		})
	}
}

func TestCountingIsExactOnTwoNodes(t *testing.T) {
	for kind, edits := range map[models.RuleKind]models.Form{
		models.Frequency:    {"more_than": "7", "counted_per": "device"},
		models.Velocity:     {"above_amount": "70.000", "counted_per": "device"},
		models.SharedDevice: {"more_than": "7"},
	} {
		t.Run(string(kind), func(t *testing.T) {
			w := New(t)
			edits["rule_action"] = "block"
			w.SetRule(kind, formstest.EditRule(edits))
			// Each node has a partner of its own, and each order a wallet, so no
			// account's lock does the counting.
			nodes, callers := []*instance.Instance{
				w.Instance,
				w.Node(),
			}, []models.Caller{
				w.Caller(w.Alfa),
				w.Caller(w.Bravo),
			}
			var ordering sync.WaitGroup
			for i := range ActiveWallets {
				ordering.Go(func() {
					order := Order(ActiveWallet(i), small)
					order.Details.DeviceID = "phone-1"
					if _, err := nodes[i%2].Topups.Order(t.Context(), callers[i%2], order); err != nil {
						t.Error(err)
					}
				})
			}
			ordering.Wait()
			Equal(t, "paid", Value[int](w, `select count(*) from topups where status = 'succeeded'`), 7)
			Equal(t, "blocked",
				Value[int](w, `select count(*) from topups where refusal = 'refusal.fraud'`),
				ActiveWallets-7)
			Equal(t, "cases", len(openCases(t, w)), 1)
			verify(t, w)
		})
	}
}

func TestRulesSkipInquiriesTheSandboxAndOtherPartners(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	w.SetRule(
		models.LargeAmount,
		formstest.EditRule(models.Form{"rule_action": "block", "above_amount": "1", "partner": fmt.Sprint(w.Alfa.ID)}),
	)
	_, err := w.Topups.Inquire(ctx, w.Caller(w.Alfa), Order(Wallet, small))
	Must(t, err)
	sandbox := w.Caller(w.Alfa)
	sandbox.Client.Mode = models.Sandbox
	Must(
		t,
		w.Connect().
			QueryRow(ctx, `select id, prefund_account, fee_account, source_account from clients where mode = 'sandbox'`).
			Scan(&sandbox.Client.ID, &sandbox.Client.PrefundAccount, &sandbox.Client.FeeAccount, &sandbox.Client.SourceAccount),
	)
	topup, err := w.Topups.Order(ctx, sandbox, Order(Wallet, small))
	Must(t, err)
	Equal(t, "in the sandbox", topup.Status, models.TopupSucceeded)
	Equal(t, "Bravo's", w.Topup(w.Bravo, Wallet, small).Status, models.TopupSucceeded)
	Equal(t, "cases", len(openCases(t, w)), 0)
	Refused(t, w.Topup(w.Alfa, Wallet, small).Err(), "refusal.fraud")
}
