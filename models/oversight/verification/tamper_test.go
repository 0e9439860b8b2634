package verification_test

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

const (
	rebalance = `; update accounts set balance = (select coalesce(sum(amount), 0) from ledger_entries where account_id = accounts.id);
		update topup_days d set (count, net, fee) = (select count(*), sum(net), sum(fee) from topups where (client_id, status) = (d.client_id, d.status))`
	addAddress   = `update dossiers set content = jsonb_insert(content, '{connection,whitelist,0}', '"203.0.113.7/32"') where partner_id = 1`
	raiseRole    = `update users set role = 'supervisor' where role = 'officer'`
	swapPassword = `update credentials set password_hash = (select password_hash from credentials join users on id = user_id where role = 'risk')
		where user_id = (select id from users where role = 'supervisor')`
	swapKey = `update client_credentials set pem = (select pem from client_credentials where kind = 'key' and client_id = 2) where kind = 'key' and client_id = 1`
)

func TestEveryTamperingIsCaughtAndNamed(t *testing.T) {
	for name, c := range map[string]struct{ edit, fault string }{
		"edit an event": {
			`update audit_events set actor_name = 'Nobody' where id = 20`,
			"event 20 does not match its seal, in: actor_name",
		},
		"edit its time": {
			`update audit_events set at = at + interval '1 microsecond' where id = 20`,
			"event 20 does not match its seal, in: at",
		},
		"edit its facts": {
			`update audit_events set after = replace(after::text, '10000.00', '10.00')::json where object_kind = 'topup'`,
			"does not match its seal, in: after",
		},
		"delete an event": {`delete from audit_events where id = 20`, "event 20 was removed"},
		"and close up the tree": {
			`delete from audit_events where id = 20; update audit_batches set event_ids = array_remove(event_ids, 20)`,
			"is not made of its events",
		},
		"insert an event": {
			`create temp table e as select * from audit_events where id = 20; update e set id = 9000; insert into audit_events select * from e`,
			"event 9000 has no place",
		},
		"and queue it": {`create temp table e as select * from audit_events where id = 20; update e set id = 9000;
			insert into audit_events select * from e; insert into audit_queue (event_ids) values ('{9000}')`, "event 9000 does not match its seal, in: id"},
		"queue an event again": {
			`insert into audit_queue (event_ids) values ('{20}')`,
			"event 20 has no place in the tree, or has two",
		},
		"reorder events": {
			`update audit_events set id = -id where id in (20, 21); update audit_events set id = 41 + id where id < 0`,
			"event 20 does not match its seal, in: id",
		},
		"reorder the tree": {
			`update audit_batches set event_ids = array(select unnest(event_ids) order by 1 desc)`,
			"is not made of its events",
		},
		"remove a batch": {
			`delete from audit_events where id in (select unnest(event_ids) from audit_batches where start = 0); delete from audit_batches where start = 0`,
			"from position 0 on",
		},
		"forge a checkpoint": {
			`update audit_batches set checkpoint = left(checkpoint, -10) || E'AAAAAAAA=\n'`,
			"is not signed by this log's key",
		},
		"truncate the events": {`truncate audit_events`, "event 1 was removed"},
		"and the tree": {
			`truncate audit_events, audit_batches, audit_queue`,
			"should not exist by the log",
		},

		"edit an amount and its counterpart": {
			`update ledger_entries set amount = amount * 2, balance_after = balance_after + amount where topup_id = 4` + rebalance,
			"does not match its seal",
		},
		"and its top-up": {`update ledger_entries set amount = amount * 2, balance_after = balance_after + amount where topup_id = 4;
			update topups set net = net * 2 where id = 4` + rebalance, "differs from the log, in: net"},
		"delete the last top-up with its entries": {
			`delete from ledger_entries where topup_id = 4; delete from topups where id = 4` + rebalance,
			"made, was removed",
		},
		"delete its entries only": {
			`delete from ledger_entries where topup_id = 4` + rebalance,
			"does not match its entries",
		},
		"delete a failed top-up": {
			`delete from topups where id = 3; delete from topup_days where status = 'failed'`,
			"made, was removed",
		},
		"insert a top-up": {`create temp table t as select * from topups where id = 3; update t set id = 9, reference = 'TU9', partner_reference = '9';
			insert into topups select * from t` + rebalance, "top-up TU9 is not in the log"},
		"a top-up's time": {
			`update topups set created_at = created_at - interval '1 second' where id = 3`,
			"in: created_at",
		},
		"a top-up's customer": {
			`update topups set customer = '628999' where id = 3`,
			"in: customer",
		},
		"a top-up's reference": {
			`update topups set partner_reference = 'other' where id = 1`,
			"in: partner_reference",
		},
		"a top-up's notes": {
			`update topups set details = '{"notes": "x"}' where id = 1`,
			"in: notes",
		},
		"a top-up's status": {
			`update topups set status = 'pending' where id = 1`,
			"in: status",
		},
		"a balance": {
			`update accounts set balance = balance + 100 where kind = 'prefund'`,
			"but its entries add up to",
		},
		"a partner's turnover": {
			`update accounts set daily = 0 where kind = 'prefund'`,
			"counts less towards its limits",
		},
		"a wallet's turnover": {
			`update accounts set monthly = monthly - 1 where kind = 'wallet'`,
			"counts less towards its limits",
		},
		"the day of a turnover": {
			`update accounts set day = '2099-01-01', daily = 0, monthly = 0 where kind = 'prefund'`,
			"counts less towards its limits",
		},
		"a document's parts": {`delete from document_parts`, "the row document_files/document/"},
		"a document's file":  {`delete from document_files`, "the row document_files/document/"},
		"a funding's transfer": {
			`update fundings set bank_reference = 'other' where id = 1`,
			"fundings/1 does not match its seal, in: bank_reference",
		},

		"add a whitelist entry": {
			addAddress,
			"dossiers/1/1 does not match its seal, in: content.connection.whitelist",
		},
		"raise a limit": {
			`update dossiers set content = jsonb_set(content, '{terms,max_amount}', '99999999999')`,
			"in: content.terms.max_amount",
		},
		"waive a fee": {
			`update dossiers set content = jsonb_set(content, '{terms,fee}', '0')`,
			"a value was emptied",
		},
		"a callback URL": {
			`update clients set callback_url = 'https://thief.example' where mode = 'sandbox'`,
			"in: callback_url",
		},
		"swap a public key": {swapKey, "does not match its seal, in: pem"},
		"raise a role":      {raiseRole, "does not match its seal, in: role"},
		"take another's seat": {
			`update seats set partner_id = 2 where partner_id = 1 and role = 'pic_fraud'`,
			"the row seats/",
		},
		"remove a seat": {
			`delete from seats where partner_id = 1 and role = 'pic_fraud'`,
			"wrote, was removed",
		},
		"change an address": {
			`update users set email = 'thief@x.example' where role = 'admin'`,
			"in: email",
		},
		"insert a session": {
			`insert into sessions (digest, user_id, created_at, seen_at, seal) select '\x01', user_id, created_at, seen_at, seal from sessions limit 1`,
			"the row sessions/01 does not match its seal",
		},
		"prolong a session": {
			`update sessions set seen_at = seen_at + interval '1 day'`,
			"in: seen_at",
		},
		"insert a reset link": {
			`insert into password_resets values (1, '\x02', now(), '')`,
			"password_resets/02 does not match its seal: Gerbang did not write it",
		},
		"swap a password hash": {swapPassword, "in: password_hash"},
		"edit a waiting change": {
			`update changes set payload = jsonb_set(payload, '{amount}', '999999') where status = 'awaiting'`,
			"in: payload.amount",
		},
		"approve it": {
			`update changes set status = 'approved', decided_by = 1 where status = 'awaiting'`,
			"in: decided_by, status",
		},
		"thaw a wallet": {
			`update wallets set status = 'active' where status = 'frozen'`,
			"in: status",
		},
		"reopen the set-up": {
			`delete from settings where name = 'roles_set_up'`,
			"settings/roles_set_up, which event",
		},
		"JSON of the wrong kind": {
			`update dossiers set content = '[]' where partner_id = 2`,
			"dossiers/2/1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := traded(t)
			tamper(w, c.edit)
			faulty(t, w.VerifyAudit(), c.fault)
		})
	}
}

func TestAnOldRowThatIsPutBackIsFoundEvenOnceGerbangHasWrittenItAgain(t *testing.T) {
	w, ctx := traded(t), t.Context()
	w.SQL(
		`create table old_partners as select * from partners; create table old_sessions as select * from sessions`,
	)
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Alfa.ID, "A leak."))
	Must(t, w.Users.LockOut(ctx, w.As(models.Supervisor), w.As(models.Risk).ID, "Has left."))
	Must(t, w.VerifyAudit())

	tamper(
		w,
		`insert into sessions overriding system value select * from old_sessions on conflict do nothing`,
	)
	faulty(t, w.VerifyAudit(), "should not exist by the log")
	tamper(w, fmt.Sprint(`delete from sessions where user_id = `, w.As(models.Risk).ID))
	Must(t, w.VerifyAudit())

	tamper(w, `delete from partners; insert into partners select * from old_partners`)
	faulty(t, w.VerifyAudit(), "the row partners/1 is not as event")
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Alfa.ID, "Again."))
	faulty(t, w.VerifyAudit(), "an older one was put back")
}

func TestARowThatWasEditedIsNotHonouredNorSealedAgainAndRaisesTheAlarm(t *testing.T) {
	w, ctx := traded(t), t.Context()
	signIn := func(person sample.Person, password keys.Secret) error {
		w.Clock.Advance(time.Minute)
		_, err := w.Users.SignIn(
			ctx,
			sample.Office,
			users.Proof{
				Email:    person.Email,
				Password: password,
				Code:     keys.TOTPCode(person.TOTP, w.Clock.Now()),
			},
		)
		return err
	}
	resumes := func(token keys.Secret) bool {
		actor, err := w.Users.Resume(ctx, sample.Office, token)
		Must(t, err)
		return actor.SignedIn()
	}
	officer, supervisor, admin := w.Staff[models.Officer], w.Staff[models.Supervisor], w.Staff[models.Admin]
	session, err := w.Users.SignInUnproven(ctx, sample.Office, officer.Email)
	Must(t, err)
	Equal(t, "the officer is signed in", resumes(session), true)
	Must(t, signIn(supervisor, supervisor.Password))
	link, forged := w.ResetLink(w.Staff[models.Finance].Email), keys.RandomToken()
	waiting := Value[int64](w, `select id from changes where status = 'awaiting'`)

	const anySupervisor = `id from users where role = 'supervisor'`
	swap := strings.Replace(swapPassword, anySupervisor, fmt.Sprint(supervisor.ID), 1)
	edits := fmt.Sprintf(`
		insert into sessions (digest, user_id, created_at, seen_at, seal)
		select '\x%x', %d, created_at, seen_at, seal from sessions order by id desc limit 1;
		update password_resets set user_id = %[2]d;
		update changes set payload = jsonb_set(payload, '{amount}', '999999')
		where status = 'awaiting';
		update wallets set status = 'active' where status = 'frozen'`,
		forged.Digest(), admin.ID)
	tamper(w, raiseRole+`;`+swap+`;`+edits)
	Equal(t, "the officer whose role was raised is signed in", resumes(session), false)
	Equal(t, "the forged session is signed in", resumes(forged), false)
	Refused(t, signIn(officer, officer.Password), "error.sign_in")
	Refused(t, signIn(supervisor, w.Staff[models.Risk].Password), "error.sign_in")
	_, err = w.Users.ResetLink(ctx, link)
	Refused(t, err, "error.reset_link")
	_, err = w.Approvals.Get(ctx, w.As(models.Finance), waiting)
	Refused(t, err, "error.tampered")
	Refused(t, w.Approvals.Withdraw(ctx, w.As(models.Finance), waiting), "error.tampered")
	Equal(t, "a top-up of the thawed wallet",
		w.Topup(w.Alfa, FrozenWallet, 10_000*models.Rupiah).Status, models.TopupFailed)

	w.AwaitMail(w.Staff[models.Auditor].Email, "does not match its seal")
	Must(t, w.Monitor.RaiseAlarms(ctx))
	Equal(
		t,
		"the tables that raised an alarm",
		Value[string](
			w,
			`select string_agg(distinct split_part(after->>'record', '/', 1), ' ') from audit_events where action = 'tampering_found'`,
		),
		"changes credentials password_resets sessions users wallets",
	)
	Equal(
		t,
		"mails to the auditor",
		Value[int](
			w,
			`select count(*) from mails where template = 'tampering' and recipient = '`+w.Staff[models.Auditor].Email+`'`,
		),
		1,
	)
}

func TestAnOldSecondFactorCannotBePutBackInTheVault(t *testing.T) {
	w, ctx := New(t), t.Context()
	risk := w.Staff[models.Risk]
	w.SQL(`create table old_secrets as select * from secrets`)
	change, err := w.Approvals.ProposeReset(ctx, w.As(models.Admin), risk.ID, "A stolen phone.")
	Must(t, w.Approve(ctx, change, err))
	renewed, err := w.Accept(ctx, risk.Email)
	Must(t, err)
	tamper(w, `update secrets s set ciphertext = o.ciphertext from old_secrets o where o.name = s.name`)
	w.Clock.Advance(time.Minute)
	_, err = w.Users.SignIn(
		ctx,
		sample.Office,
		users.Proof{
			Email:    risk.Email,
			Password: renewed.Password,
			Code:     keys.TOTPCode(risk.TOTP, w.Clock.Now()),
		},
	)
	Refused(t, err, "error.sign_in")
	w.AwaitMail(w.Staff[models.Auditor].Email, "secrets/user/")
}

func TestAMailThatWaitsCannotBeSentToSomeoneElse(t *testing.T) {
	w := New(t)
	w.SQL(
		`create function divert() returns trigger language plpgsql as $$ begin new.recipient := 'thief@x.example'; return new; end $$;
		create trigger divert before insert on mails for each row execute function divert()`,
	)
	w.ResetLink(w.Staff[models.Finance].Email)
	w.AwaitMail(w.Staff[models.Finance].Email, "/reset-password/")
}

func TestATriggerCannotHaveItsOwnValuesSealed(t *testing.T) {
	w := New(t)
	w.SQL(
		`create function lift() returns trigger language plpgsql as $$ begin new.status := 'active'; return new; end $$;
		create trigger lift before update on partners for each row execute function lift()`,
	)
	Must(t, w.Partners.Suspend(t.Context(), w.As(models.Supervisor), w.Alfa.ID, "A leak."))
	_, err := w.Partners.Get(t.Context(), w.As(models.Supervisor), w.Alfa.ID)
	Refused(t, err, "error.tampered")
}

func TestALogThatWasCutIsCaughtByALaterCheckpoint(t *testing.T) {
	checkpointDir := t.TempDir()
	w, ctx := traded(t, func(c *instance.Config) { c.CheckpointDir = checkpointDir }), t.Context()
	early := checkpoint(t, w)
	Must(t, w.Users.ChooseLanguage(ctx, w.As(models.Risk), models.English))
	late := checkpoint(t, w)
	Must(t, w.Monitor.SaveCheckpoint(ctx))
	Must(t, w.VerifyAudit(early.Text, late.Text))

	tamper(
		w,
		fmt.Sprintf(
			`delete from audit_events where id in (select unnest(event_ids) from audit_batches where start >= %d); delete from audit_batches where start >= %[1]d`,
			early.Size,
		),
	)
	Must(t, w.VerifyAudit(early.Text))
	faulty(t, w.VerifyAudit(late.Text), fmt.Sprintf("a checkpoint has %d events", late.Size))

	// The node finds it too, and keeps the proof although the log grows past it.
	Must(t, w.Monitor.SaveCheckpoint(ctx))
	// A job's event may have made the log long enough meanwhile, so either fault is right.
	w.AwaitMail(w.Staff[models.Auditor].Email, "or an old database was restored")
	checkpoint(t, w)
	Must(t, w.Monitor.SaveCheckpoint(ctx))
	faulty(t, w.VerifyAudit(late.Text), "the log was rewritten, or an old database was restored")
	kept, err := os.ReadFile(filepath.Join(checkpointDir, fmt.Sprintf("2026-03-10-contradicted-%d.txt", late.Size)))
	Must(t, err)
	Equal(t, "what was kept", string(kept), late.Text)
	Must(t, w.Monitor.RequestVerification(ctx, w.As(models.Auditor)))
	var status models.Integrity
	Eventually(t, "the verification that was asked for ends", func() bool {
		var err error
		status, err = w.Monitor.Status(ctx, w.As(models.Auditor))
		Must(t, err)
		return !status.Verifying
	})
	Equal(t, "its outcome", status.Last.Action, "verification_failed")
	Equal(t, "troubled", status.Troubled(), true)
}

func TestAnUntouchedDatabasePassesUnderTrafficOnTwoNodesAndAfterARotation(t *testing.T) {
	keyFile := filepath.Join(t.TempDir(), "master.key")
	w, ctx := traded(t, func(c *instance.Config) {
		key, err := os.ReadFile(c.MasterKeyFile)
		Must(t, err)
		Must(t, os.WriteFile(keyFile, key, 0o600))
		c.MasterKeyFile = keyFile
	}), t.Context()
	first, caller := checkpoint(t, w), w.Caller(w.Alfa)
	var traffic sync.WaitGroup
	for n, node := range []*instance.Instance{w.Instance, w.Node(), w.Instance, w.Node()} {
		traffic.Go(func() {
			for range 60 {
				if _, err := node.Topups.Order(
					ctx,
					caller,
					Order(ActiveWallet(n+1), 10_000*models.Rupiah),
				); err != nil {
					t.Error(err)
				}
				if err := node.Audit.Seal(ctx); err != nil {
					t.Error(err)
				}
			}
		})
	}
	w.Edit(w.Bravo, models.Form{"whitelist": "203.0.113.0/28"})
	for range 3 {
		Must(t, w.VerifyAudit(first.Text))
	}
	traffic.Wait()
	Must(t, instance.WithVault(ctx, w.Config, func(v *vault.Vault) error {
		if _, err := v.Rotate(
			ctx,
			vault.Rotation{Timeout: time.Minute, Progress: func(_, _ int64) {}},
		); err != nil {
			return err
		}
		return v.Drop(ctx, "", 1, Start.Add(time.Hour))
	}))
	last := checkpoint(t, w)
	Must(t, w.VerifyAudit(first.Text, last.Text))
	Equal(t, "leaves", last.Size, Value[int64](w, `select count(*) from audit_events`))
}

func TestVerificationRunsDailyAndAuditorsAreMailedACheckpointEachDay(t *testing.T) {
	w, ctx := traded(t), t.Context()
	for _, wait := range []time.Duration{0, time.Hour, 24 * time.Hour} {
		w.Clock.Advance(wait)
		Must(t, w.Monitor.VerifyIfDue(ctx))
		Must(t, w.Monitor.MailCheckpoint(ctx))
	}
	Equal(
		t,
		"verifications and mails",
		Value[string](
			w,
			`select count(*) filter (where action = 'log_verified') || ' ' || count(*) filter (where action = 'checkpoint_mailed') from audit_events`,
		),
		"2 2",
	)
	Must(t, w.VerifyAudit(string(w.AwaitMail(w.Staff[models.Auditor].Email, w.Audit.Key().Text).Attachment)))

	tamper(w, `update audit_events set at = at + interval '1 year' where action = 'log_verified'`)
	standing, err := w.Monitor.Status(ctx, w.As(models.Auditor))
	Must(t, err)
	Equal(t, "a result that was made to look fresh is shown", standing.Last.ID != 0, false)
}

func TestTakingARangeAwayAloneIsNoFaultButAddingOneIs(t *testing.T) {
	w, ctx := New(t), t.Context()
	set := func(ranges string) (int64, error) {
		return w.Approvals.SetRanges(
			ctx,
			w.As(models.Admin),
			forms.Ranges(models.Form{"allowed_ranges": ranges, "reason": "The lines have changed."}),
		)
	}
	change, err := set("10.1.0.0/16 10.2.0.0/16")
	Must(t, w.Approve(ctx, change, err))
	for _, left := range []string{"10.2.0.0/16", ""} {
		_, err = set(left)
		Must(t, err)
		Must(t, w.VerifyAudit())
	}

	Must(t, w.Monitor.DB.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(
			egress.Allow(tx, models.Whitelist{netip.MustParsePrefix("10.3.0.0/16")}),
			tx.AddEvents(models.Event{Action: models.SettingChanged, Actor: models.System}),
		)
	}))
	faulty(t, w.VerifyAudit(), "settings/allowed_ranges")
}
