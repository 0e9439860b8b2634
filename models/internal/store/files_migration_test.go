package store_test

import (
	"database/sql"
	"os"
	"testing"

	"github.com/pressly/goose/v3"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestFilesThatWereWaitingSurviveTheirMigrationIntoParts(t *testing.T) {
	db, err := sql.Open("pgx", EmptyDatabase(t))
	Must(t, err)
	defer db.Close()
	schema, err := goose.NewProvider(goose.DialectPostgres, db, os.DirFS("migrations"))
	Must(t, err)
	_, err = schema.UpTo(t.Context(), 14)
	Must(t, err)
	_, err = db.ExecContext(t.Context(), `
		insert into reconciliations (partner_id, wallet, file_name, digest, file,
			first_day, last_day, rows, matched, created_by, created_at)
		select 1, '', 'a.csv', md5(file), file, '', '', 0, 0, '', now()
		from convert_to(
			(select string_agg(n::text, ',') from generate_series(1, 400000) n), 'UTF8') file;
		alter table imports drop constraint imports_user_id_fkey;
		insert into imports (user_id, file_name, lines, created_at) values (1, 'a.csv', '[
			{"Row": 2, "Form": {"npwp": "1"}, "Problems": null, "Existing": 0},
			{"Row": 5, "Form": {}, "Problems": [{"Key": "error.required"}], "Existing": 0}
		]', now())`)
	Must(t, err)
	_, err = schema.UpTo(t.Context(), 16)
	Must(t, err)

	var parts int
	var whole bool
	Must(t, db.QueryRowContext(t.Context(), `
		select count(*), md5(string_agg(content, '' order by number)) = min(digest)
		from reconciliation_parts join reconciliations on id = reconciliation_id`,
	).Scan(&parts, &whole))
	Equal(t, "parts of the file to reconcile", parts, 3)
	Equal(t, "the file is whole", whole, true)
	var lines string
	Must(t, db.QueryRowContext(t.Context(), `
		select string_agg(concat_ws(' ', row, form, problems), '; ' order by place)
		from import_lines`).Scan(&lines))
	Equal(t, "the previewed lines", lines, `2 {"npwp": "1"}; 5 {} [{"Key": "error.required"}]`)
}
