package replays_test

import (
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

func TestASweepThatIsCutShortKeepsWhatItHasDone(t *testing.T) {
	w := New(t)
	w.SQL(`insert into external_ids select n, 1, '2026-01-01', null from generate_series(1, 30000) n;
		insert into external_ids values ('order', 1, '2026-01-01', 'r'), ('recent', 1, '2026-03-09', null);
		create sequence swept;
		grant usage on swept to public;
		create function tire() returns trigger language plpgsql as $$ begin
			if nextval('swept') % 25000 = 0 then raise query_canceled; end if;
			return old;
		end $$;
		create trigger tire before delete on external_ids for each row execute function tire();
		insert into river_job (kind, args, max_attempts) values ('sweep_external_ids', '{}', 2)`)
	conn := w.Connect()
	Eventually(t, "the job ends", func() (ended bool) {
		Must(
			t,
			conn.QueryRow(t.Context(), `select finalized_at is not null from river_job where kind = 'sweep_external_ids'`).
				Scan(&ended),
		)
		return ended
	})
	Equal(t, "the ids that are left", Value[int](w, `select count(*) from external_ids`), 2)
}
