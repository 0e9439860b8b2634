package verification_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// oldKeys writes to a World's database with the keys that it had when this was opened.
type oldKeys struct {
	*store.DB
	t      *testing.T
	log    *audit.Log
	master keys.Keyring
}

func copyKeys(t *testing.T, w *World) oldKeys {
	t.Helper()
	db, err := store.Open(
		t.Context(),
		AsSuperuser(w.Config.DatabaseURL),
		w.Clock.Now,
		slog.New(slog.DiscardHandler),
	)
	Must(t, err)
	t.Cleanup(db.Close)
	copied := w.SigningKeys()
	Must(
		t,
		db.FollowKeys(
			t.Context(),
			func(*gorm.DB, *store.SigningKeys) (*store.SigningKeys, error) { return copied, nil },
		),
	)
	return oldKeys{db, t, audit.Open(db), w.Vault.Keyring()}
}

// write has the triggers off, as the database's owner can.
func (o oldKeys) write(work func(*store.Tx) error) {
	o.t.Helper()
	Must(o.t, o.Write(o.t.Context(), func(tx *store.Tx) error {
		Must(o.t, tx.Run(`set local session_replication_role = replica`))
		return work(tx)
	}))
}

const testSetting = store.Setting[int]("test_number")

var madeUp = models.Event{Action: models.SettingChanged, Actor: models.System, Object: models.RangesSetting}

func setTo(value int) func(*store.Tx) error {
	return func(tx *store.Tx) error {
		if err := testSetting.Set(tx, value); err != nil {
			return err
		}
		return tx.AddEvents(madeUp)
	}
}

// writeUnlogged is write with no event.
func (o oldKeys) writeUnlogged(work func(*store.Tx) error) {
	o.UseJournalWriter(func(*store.Tx, store.Journal) error { return nil })
	defer audit.Open(o.DB)
	o.write(work)
}

func readSetting(t *testing.T, w *World) (int, error) {
	return testSetting.Get(w.Monitor.DB.Session(t.Context()), 0)
}

func rotate(t *testing.T, w *World) verification.RotationResult {
	t.Helper()
	rotated, err := w.RotateKeys()
	Must(t, err)
	return rotated
}

func says(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func TestARetiredKeyMakesNoRowEventOrEntryThatCounts(t *testing.T) {
	t.Parallel()
	w, ctx := traded(t, OwnMasterKey(t)), t.Context()
	before := checkpoint(t, w)
	w.SQL(`create table old_partners as select * from partners`)
	old := copyKeys(t, w)
	old.write(setTo(1))
	Must(t, w.VerifyAudit()) // so the copy is as good as the keys themselves
	Equal(t, "rows refused", len(rotate(t, w).Refused), 0)
	Must(t, w.VerifyAudit(before.Text))
	value, err := readSetting(t, w)
	Must(t, err)
	Equal(t, "the setting", value, 1)

	says(
		t,
		old.Write(ctx, setTo(2)),
		"key version 0 has been replaced",
	) // as a node would that had missed it all

	// An entry.
	old.writeUnlogged(func(tx *store.Tx) error {
		book, err := ledger.Lock(tx, ledger.AccountSet{IDs: []int64{1, 2}})
		Must(t, err)
		book.AllowOverdraft(1)
		book.AllowOverdraft(2)
		for _, amount := range []models.Money{1, -1} {
			Must(
				t,
				book.Post(
					ledger.Cause{TopupID: 1},
					ledger.Line{Account: 1, Amount: amount},
					ledger.Line{Account: 2, Amount: -amount},
				),
			)
		}
		return ledger.New(old.DB).Save(tx, book)
	})
	says(t, w.Verify(), "the entries under the retired key 0")
	tamper(w, `delete from ledger_entries where abs(amount) = 1`)
	Must(t, w.Verify())

	// A row from before the rotation.
	w.SQL(`create table new_partners as select * from partners`)
	tamper(w, `delete from partners; insert into partners select * from old_partners`)
	_, err = w.Partners.Get(ctx, w.As(models.Supervisor), w.Alfa.ID)
	Refused(t, err, "error.tampered")
	faulty(t, w.VerifyAudit(), "does not match its seal")
	tamper(w, `delete from partners; insert into partners select * from new_partners`)
	Must(t, w.VerifyAudit())

	// A row with its event.
	old.write(setTo(3))
	_, err = readSetting(t, w)
	Refused(t, err, "error.tampered")
	forged := Value[int64](w, `select max(id) from audit_events where action = 'setting_changed'`)
	Must(t, w.Audit.Seal(ctx))
	_, seal, err := w.Audit.Get(ctx, w.As(models.Auditor), forged)
	Must(t, err)
	Equal(t, "the event is in the tree", seal.Sealed, false)
	Equal(t, "the event is shown as forged", seal.Fault != nil, true)
	faulty(t, w.VerifyAudit(), fmt.Sprintf("event %d does not match its seal", forged))
	err = w.Monitor.DB.Snapshot(ctx, func(tx *store.Tx) error {
		_, err := w.Audit.About(tx, madeUp.Object)
		return err
	})
	Refused(t, err, "error.tampered")
}

func TestARetiredKeyCannotRewriteWhatItSigned(t *testing.T) {
	t.Parallel()
	w, ctx := traded(t, OwnMasterKey(t)), t.Context()
	old := copyKeys(t, w)
	rotate(t, w)
	handover := w.SigningKeys().Handover
	page, err := w.Audit.Page(ctx, "", func(db *gorm.DB) *gorm.DB { return db.Where("e.id < 30") })
	Must(t, err)
	Equal(t, "old events that are listed", len(page.Items) > 10, true)
	for _, event := range page.Items {
		Equal(t, "the fault of an old event", event.Forged, nil)
	}

	// Event 20 is written again, with a MAC that matches.
	w.SQL(`create table old_event as select * from audit_events where id = 20`)
	tamper(
		w,
		`delete from audit_events where id = 20; create schema other; create sequence other.audit_events_id_seq start 20`,
	)
	old.write(func(tx *store.Tx) error {
		Must(t, tx.Run(`set local search_path = other, public`))
		Must(t, tx.Run(`create table other.audit_queue (event_ids bigint[], version int)`))
		return tx.AddEvents(madeUp)
	})
	event, seal, err := w.Audit.Get(ctx, w.As(models.Auditor), 20)
	Must(t, err)
	Equal(t, "its action", event.Action, madeUp.Action)
	Equal(t, "it is shown as forged", seal.Fault != nil, true)
	faulty(t, w.VerifyAudit(), "is not made of its events")
	tamper(w, `delete from audit_events where id = 20; insert into audit_events select * from old_event`)
	Must(t, w.VerifyAudit())

	// The log is cut back to a checkpoint that only the old key has signed.
	tamper(w, fmt.Sprintf(`select pg_advisory_xact_lock(%d); delete from audit_queue;
		delete from audit_batches where start >= (select max(start) from audit_batches where start < %d)`,
		store.SealingLock, handover.Size))
	_, err = w.Audit.Head(ctx)
	faulty(t, err, "its tail was cut off")
	faulty(t, w.VerifyAudit(), "its tail was cut off")
	Must(t, w.Users.ChooseLanguage(ctx, w.As(models.Risk), models.English))
	faulty(t, w.Audit.Seal(ctx), "its tail was cut off")
}

func TestARotationBlessesNoRowThatWasForged(t *testing.T) {
	t.Parallel()
	w, ctx := traded(t, OwnMasterKey(t)), t.Context()
	old := copyKeys(t, w)
	w.SQL(`create table old_partners as select * from partners`)
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Alfa.ID, "A leak."))
	tamper(
		w,
		`delete from partners; insert into partners select * from old_partners; update wallets set status = 'active' where status = 'frozen'`,
	)
	old.writeUnlogged(setTo(1))
	_, err := w.Access.Authenticate(ctx, models.Origin{}, snap.Request{ClientID: w.Alfa.Live.ID})
	Refused(t, err, models.ErrAddress.Key) // so the node knows the client, and has cached it
	vouch := func() error {
		return w.Monitor.DB.Snapshot(
			ctx,
			func(tx *store.Tx) error { return tx.VerifySeals("partners", "id = ?", w.Alfa.ID) },
		)
	}
	Must(t, vouch())

	_, err = w.RotateKeys()
	faulty(t, err, "does not match its seal")
	Equal(t, "rows sealed anew",
		Value[int](w, `select count(*) from audit_events where action = 'rows_resealed'`), 0)
	Equal(t, "a top-up while the rotation waits",
		w.Topup(w.Bravo, Wallet, 10_000*models.Rupiah).Status, models.TopupSucceeded)

	// A forged event now tells of a forged row.
	old.write(func(tx *store.Tx) error {
		Must(t, store.Setting[int]("test_late").Set(tx, 1))
		return tx.AddEvents(madeUp)
	})
	rotated, err := w.RotateKeys(func(r *verification.Rotation) { r.DespiteFaults = true })
	Must(t, err)
	thawed := Value[int](w, `select id from wallets where number = '`+FrozenWallet+`'`)
	Equal(t, "it finished the first", rotated.Resumed, true)
	Equal(t, "the version", rotated.Version, 2)
	Equal(t, "the rows refused", strings.Join(rotated.Refused, " "),
		fmt.Sprint("partners/1 settings/test_late settings/test_number wallets/", thawed))
	_, err = readSetting(t, w)
	Refused(t, err, "error.tampered")
	Refused(t, vouch(), "error.tampered")
	_, err = w.Access.Authenticate(ctx, models.Origin{}, snap.Request{ClientID: w.Alfa.Live.ID})
	Refused(t, err, models.ErrUnknownClient.Key)
	Equal(t, "another partner's top-up", w.Topup(w.Bravo, Wallet, 10_000*models.Rupiah).Status,
		models.TopupSucceeded)
	faulty(t, w.VerifyAudit(), "does not match its seal")
}

func TestARowForgedLateInARotationGainsNothingByBeingUsed(t *testing.T) {
	t.Parallel()
	w, ctx := traded(t, OwnMasterKey(t)), t.Context()
	w.SQL(`create table old_partners as select * from partners`)
	Must(t, w.Partners.Suspend(ctx, w.As(models.Supervisor), w.Alfa.ID, "A leak."))
	rotated, err := w.RotateKeys(func(r *verification.Rotation) {
		quiet := r.Progress
		r.Progress = func(doing string) func(done, total int64) {
			if doing == "Sealing rows anew" { // the verification is over
				tamper(
					w,
					`delete from partners where id = 1; insert into partners select * from old_partners where id = 1`,
				)
				Must(
					t,
					w.Partners.Suspend(
						ctx,
						w.As(models.Supervisor),
						w.Alfa.ID,
						"Which seals it with the new key.",
					),
				)
			}
			return quiet(doing)
		}
	})
	Must(t, err)
	Equal(t, "the rows refused", strings.Join(rotated.Refused, " "), "partners/1")
	_, err = w.Partners.Get(ctx, w.As(models.Supervisor), w.Alfa.ID)
	Refused(t, err, "error.tampered")
}

func TestTheNewKeySignsNoLogThatContradictsACheckpoint(t *testing.T) {
	t.Parallel()
	w, other := traded(t, OwnMasterKey(t)), traded(t) // the same keys, and another history
	held := checkpoint(t, other)
	_, err := w.RotateKeys(func(r *verification.Rotation) { r.Checkpoints = []string{held.Text} })
	faulty(t, err, "an old database was restored")
	Equal(t, "the log's key", w.Audit.Key().Text, other.Audit.Key().Text)
}

func TestTheOldMasterKeyPlantsNoSecretAndTurnsNoKeyBack(t *testing.T) {
	t.Parallel()
	checkpointDir := t.TempDir()
	w, ctx := traded(t, OwnMasterKey(t), func(c *instance.Config) { c.CheckpointDir = checkpointDir }), t.Context()
	old := copyKeys(t, w)
	w.SQL(`create table old_secrets as select * from secrets`)
	rotate(t, w)

	planted, err := old.master.Encrypt(1, keys.RandomKey(), "test/planted")
	Must(t, err)
	tamper(w, fmt.Sprintf(`insert into secrets values ('test/planted', 1, '\x%x')`, planted))
	db := w.Monitor.DB
	_, err = w.Vault.Get(db.Session(ctx), "test/planted")
	Refused(t, err, "error.tampered")
	w.AwaitMail(w.Staff[models.Auditor].Email, "secrets/test/planted is from before the last rotation")

	Equal(t, "the second rotation's version", rotate(t, w).Version, 3)
	Equal(t, "planted secrets that it moved",
		Value[int](w, `select count(*) from secrets where name = 'test/planted'`), 0)
	Must(t, w.VerifyAudit())

	tamper(w, `update master_keys set activated_at = null where version > 1`)
	Must(t, db.Write(ctx, func(tx *store.Tx) error { return w.Vault.Put(tx, "test/new", keys.RandomKey()) }))
	Equal(t, "a new secret's version",
		Value[int](w, `select version from secrets where name = 'test/new'`), 3)

	tamper(w, `delete from secrets; insert into secrets select * from old_secrets; delete from key_floors`)
	Must(t, store.ReloadKeys(db.Session(ctx)))
	Equal(t, "the version that a running node keeps", w.SigningKeys().Floor(), 3)
	Eventually(t, "it raises the alarm", func() bool {
		return Value[int](
			w,
			`select count(*) from audit_events where after->>'record' = 'secrets/provider/signing_keys'`,
		) > 0
	})
	_, err = instance.Open(ctx, w.Config)
	says(t, err, "signing keys that the rotation to version 3 retired")
}

func TestARotationThatIsCutShortAtAnyStepIsFinishedByTheNext(t *testing.T) {
	t.Parallel()
	w := traded(t, OwnMasterKey(t))
	Eventually(t, "a node reports", func() bool { return Value[int](w, `select count(*) from nodes`) > 0 })
	for _, step := range []models.Action{
		models.Action("keys_announced"),
		models.Action("keys_activated"),
		models.Action("old_keys_stopped"),
		models.Action("log_key_replaced"),
		models.Action("rows_resealed"),
	} {
		// The first event after that step's is refused.
		w.SQL(fmt.Sprintf(`create or replace function cut() returns trigger language plpgsql as $$ begin
				if new.actor_name = 'sari' and exists (select from audit_events where action = '%s') then raise exception 'cut short'; end if;
				return new;
			end $$; create or replace trigger cut before insert on audit_events for each row execute function cut()`, step))
		_, err := w.RotateKeys()
		says(t, err, "cut short")
		Equal(t, fmt.Sprint("a top-up after ", step),
			w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah).Status, models.TopupSucceeded)
		Must(t, w.VerifyAudit())
	}
	w.SQL(`drop trigger cut on audit_events`)
	Equal(t, "the version", rotate(t, w).Version, 2)
	Must(t, w.VerifyAudit())
}

func TestARotationWaitsForANodeThatCannotFollowIt(t *testing.T) {
	t.Parallel()
	w := New(t, OwnMasterKey(t))
	w.SQL(`insert into nodes values ('an older release', 99, now() + interval '1 hour')`)
	Eventually(t, "the World's node reports",
		func() bool { return Value[int](w, `select count(*) from nodes`) == 2 })
	_, err := w.RotateKeys(func(r *verification.Rotation) { r.NodeTimeout /= 10 })
	says(t, err, "have not read the new signing keys: an older release")
	Equal(t, "the version that signs", w.SigningKeys().Current().Version, 0)
}

func TestASnapshotIsJudgedByTheKeysOfItsOwnMoment(t *testing.T) {
	t.Parallel()
	w := traded(t, OwnMasterKey(t))
	Must(t, w.Monitor.DB.Snapshot(t.Context(), func(tx *store.Tx) error {
		Must(t, tx.Run(`set local idle_in_transaction_session_timeout = 0`))
		Must(t, tx.Run(`select from partners`))
		rotate(t, w)
		_, err := tx.VerifyAllSeals()
		return err
	}))
}

func TestOnlyTheSealOfAnAppendOnlyRowCanChange(t *testing.T) {
	w := New(t)
	conn := w.Connect()
	for _, statement := range []string{
		`update fundings set amount = amount + 1, seal = 'other'`,
		`update dossiers set seal = seal`,
		`update rules set version = 9`,
		`delete from dossiers`,
	} {
		_, err := conn.Exec(t.Context(), statement)
		says(t, err, "is append-only")
	}
}
