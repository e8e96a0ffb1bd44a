SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.derivatives (
    id bytea NOT NULL,
    record bytea NOT NULL,
    sealed bytea NOT NULL
);
CREATE TABLE public.format (
    number bigint NOT NULL
);
CREATE TABLE public.log_entries (
    "position" bigint NOT NULL,
    entry bytea NOT NULL,
    record bytea NOT NULL,
    opening bytea NOT NULL
);
CREATE TABLE public.log_hashes (
    place bigint NOT NULL,
    hash bytea NOT NULL
);
CREATE TABLE public.log_head (
    size bigint NOT NULL,
    sealed bytea NOT NULL
);
CREATE TABLE public.notes (
    id bytea NOT NULL,
    sealed bytea NOT NULL
);
CREATE TABLE public.pending (
    id bytea NOT NULL,
    owner bytea NOT NULL,
    is_signed bigint NOT NULL,
    expires_at bigint NOT NULL,
    sealed bytea NOT NULL
);
CREATE TABLE public.publications (
    id bytea NOT NULL,
    due_at bigint,
    stale_since bigint,
    sealed bytea NOT NULL
);
CREATE TABLE public.queue (
    id text NOT NULL COLLATE pg_catalog."C",
    owner bytea NOT NULL,
    priority bigint NOT NULL,
    created_at bigint NOT NULL,
    expires_at bigint NOT NULL,
    due_at bigint NOT NULL,
    attempts bigint NOT NULL,
    holder text,
    last_error bytea,
    sealed bytea NOT NULL,
    destination bytea DEFAULT '\x00'::bytea NOT NULL
);
CREATE TABLE public.records (
    sequence bigint NOT NULL,
    id bytea NOT NULL,
    version bigint NOT NULL,
    body text,
    seal bytea NOT NULL
);
CREATE TABLE public.state (
    key_check bytea NOT NULL,
    earlier_keys bytea
);
CREATE TABLE public.tokens (
    id bytea NOT NULL,
    owner bytea NOT NULL,
    mailbox bytea NOT NULL,
    expires_at bigint NOT NULL,
    rejections bigint NOT NULL,
    spent_on bytea,
    seal bytea NOT NULL
);
CREATE TABLE public.usage (
    allowance bytea NOT NULL,
    minute bigint NOT NULL,
    mails bigint NOT NULL
);
COPY public.derivatives (id, record, sealed) FROM stdin;
\.
COPY public.format (number) FROM stdin;
4
\.
COPY public.log_entries ("position", entry, record, opening) FROM stdin;
\.
COPY public.log_hashes (place, hash) FROM stdin;
\.
COPY public.log_head (size, sealed) FROM stdin;
\.
COPY public.notes (id, sealed) FROM stdin;
\.
COPY public.pending (id, owner, is_signed, expires_at, sealed) FROM stdin;
\.
COPY public.publications (id, due_at, stale_since, sealed) FROM stdin;
\.
COPY public.queue (id, owner, priority, created_at, expires_at, due_at, attempts, holder, last_error, sealed, destination) FROM stdin;
\.
COPY public.records (sequence, id, version, body, seal) FROM stdin;
1	\\x75d8f4b1cb38c6a1571a5997f78d52eb85e0af6ed8443bebee7c09793836ac5a	1	{"email_address":"jane.doe@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\x673f148bb820d52532ce4fcbca76750eb240297a476dfd40d33a2897c39e6cf6
2	\\xa7d60e87d35de04caf66b3b9e3965a3f555348ec16e25f5b4d2c98a995af6ae2	1	{"email_address":"Jane.Doe@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\x2de9fdcd808e7acdfbb654e6499f4a5ec58515d57ed9748d835a188536878640
3	\\x2841293ebae24325cf1b3c9d69d564368b887bf2f3351e156035d55c59e70855	1	{"email_address":"Ann@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\xed9da3e8f5e86af3e143b46f76268aecf2d71f0fe004877d2c6f36a067024164
4	\\xc1b2d7ba9b9a3b0cf580aca0d8b678f681e629aea245e07121c75fadb09f2e72	1	{"email_address":"ann@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\x76757a255ec74fbea71ae4ccacb6bf8deb1ea12bd159b0844dff64f15708f161
5	\\xaf903fd254aa3d1f7a8ddcb02aeb70199b0e851ddf3a30cf3a5cbd31aa2c4865	1	{"email_address":"BO@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\x64b78ffcb9ce1206f7b68a5db2daa38a246c8d37050f10b0305c87d6a9ebf883
6	\\x2d193889736c179fe14d506793c7f0ec1e1fb03bc38b5b8cf417e02080d7ce44	1	{"email_address":"cy+work@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\x8855c9d3dab0bba0f866d49f41426af64c272e7069be73bd7a62030944b5464c
7	\\xbc98f46a00623fc3eb66cc6ba8d7d7ca844e21ab678c712d692f421365b4cabd	1	{"email_address":"dee.fox@example.com","selector":"default","public_key":"QUFB","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2027-01-02T12:05:48+00:00"}	\\x1e7c68a49d018f3d1e2bbe40b162475c2b0a9a6b8f3df6ca2174e39d20c73c2c
9	\\x5f7731647bc6ab731d93f4f83ebea8a7fd01c9186c869af2567c1e6aac086e44	1	\N	\\x0b495de89d449f689d0913ad0807fa52d413c62c8af2b8f538dc315b4c7e16f0
\.
COPY public.state (key_check, earlier_keys) FROM stdin;
\\x31016a4b73f9d83fb6f2d5c21834bb55295dc36e6dc565d0ff8455b945c12836	\N
\.
COPY public.tokens (id, owner, mailbox, expires_at, rejections, spent_on, seal) FROM stdin;
\\xdc50f11a5f35da3742c3e07cd2c13e500caa15ac848adbe4b7e4f4ff62444331	\\x75d8f4b1cb38c6a1571a5997f78d52eb	\\xd5777f84df3914ef073017ebb63a1432	1798895148	0	\\x6ec1f9ed17911013cb97b38726c1f93b9c453d9fafb19a9382ab6fb75e5179b1	\\x0fa88d50420c853e3db5a16885e3d4f3028d2cfa1b0b72b40b3df3f251d0f8cf
\\x96106fe7586797a0cfe3eb93206f8e45bf93ee77e431f1e77535c34d89263c2e	\\xa7d60e87d35de04caf66b3b9e3965a3f	\\xd5777f84df3914ef073017ebb63a1432	1798895148	0	\\xeeecb3bb08c439c81c807cf37e2dbcaf57d0c124a7621c6a2df77e2800e38cce	\\xa7907eb1eb92945b511566020c5e8e633cf61b29be5b4f60cf87d5a707aad555
\\x05c06b03acd4b97d29c77dcf2d2dbdfe6f7ac791b736ee83c4d586aaec1d2ff2	\\x2841293ebae24325cf1b3c9d69d56436	\\x42e9bbb4a055dd7e83268d313998c199	1798895148	0	\\xaa55de09740c3f7d2d85e1aaa9c5277c7ba86b22e57d00a458bd68cff756b517	\\x623445a4925ba134e1d48744b83b67049a7125ad6d6771def8632fa9d33b1d6e
\\xc838e0f693db3c2e6c74722ce3e62aab44a93214b068c9781da1cfdaac6e7f92	\\xc1b2d7ba9b9a3b0cf580aca0d8b678f6	\\x42e9bbb4a055dd7e83268d313998c199	1798895148	0	\\x2436d9debfaaf2e23d81b3129a56d8b9b8669cc59baef3cd6d6f980c5f3a89b5	\\x592c3d64c89583c0992f2eb911f7c3be4ff69b9b51e23df2cc8406e5807e3b30
\\x696439167f646e9fb12546a139b588131cad457b93ef916f15c153330d30075f	\\xaf903fd254aa3d1f7a8ddcb02aeb7019	\\xb134f07246458229c5f61a59232a4a6a	1798895148	0	\\x15785376b68b4ee6f4db04186e23eccdebec1f77821c5b58e0f1895ef4cffa48	\\x9260f879db016c43f6a48116a7c0f1fa8fc3fe82cc05de92b483b06646245296
\\xf41ef6a14b7d1556ed747a2ca310fd47228b4dcb7527af2bf46bc255df8f70f9	\\x2d193889736c179fe14d506793c7f0ec	\\x649dc00a807ddc720ca604d1c900a41d	1798895148	0	\\xb83dbad49baf04314c859240a8b8cdc6224b64c0b99e0e0ecace479ee5f93027	\\x7a7765122788584deb7e840f4b4ef0b2336bf873e1b0aca89c9bc8f6a566fd59
\\x4c40544301637ac062658cd3a008b4bbb0ee62883d72225304034010f52e26c4	\\xbc98f46a00623fc3eb66cc6ba8d7d7ca	\\xd10e78db104de91616648fa95528aaea	1798895148	0	\\xcf99ca8bfe8aaf585d2c40f22c10d2f36f885a42909b76a4f09a6315f50e3477	\\x5fb0ca3a895f026b530ac85a08958e591fbe9f35ae280d194fc95326daea8daf
\\x7a5bf4401edbd955d23c253bafd98f6087f8e5444e0add0107b6e68074e61d31	\\x5f7731647bc6ab731d93f4f83ebea8a7	\\xd10e78db104de91616648fa95528aaea	1798895148	0	\\x908ec691ec657184b0d45e4598935aa5feff808df4879644adfa38ecbade7a15	\\xea452030918e53745bc5bd7c7f0c899684806b4a87de50dcf2022d011bbec459
\\xcb25135a949cc2e9bc27e65ea38e996997df3f72c58cd99e06d52b6b8457383f	\\x5f7731647bc6ab731d93f4f83ebea8a7	\\xd10e78db104de91616648fa95528aaea	1798895148	0	\\xb6d8e5f724778bae10ad579282665acbd7755b69013e399b21560ae1aeb0c967	\\x4c71d8f1e172b380851e3a9fbba32bc39243f70dfe80b732ee228daaa075767c
\.
COPY public.usage (allowance, minute, mails) FROM stdin;
\\x9103cd1e2b0c6e88a1b1d468e598ae8a	29981525	2
\\x366131c81c8c9d938c5ea263b8a38a9c	29981525	2
\\x7d36c63debf9450c58cd5a6321192adb	29981525	1
\\x106956d84be5ee0cfd0618bc73e3cd32	29981525	1
\\x66463cd009d1a3d6c3617f68abfaec26	29981525	3
\\x009833320c5e83c93311be4117c2647e	29981525	9
\.
ALTER TABLE ONLY public.derivatives
    ADD CONSTRAINT derivatives_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.log_entries
    ADD CONSTRAINT log_entries_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.log_hashes
    ADD CONSTRAINT log_hashes_pkey PRIMARY KEY (place);
ALTER TABLE ONLY public.log_head
    ADD CONSTRAINT log_head_pkey PRIMARY KEY (size);
ALTER TABLE ONLY public.notes
    ADD CONSTRAINT notes_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.pending
    ADD CONSTRAINT pending_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.publications
    ADD CONSTRAINT publications_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.queue
    ADD CONSTRAINT queue_id_key UNIQUE (id);
ALTER TABLE ONLY public.records
    ADD CONSTRAINT records_id_key UNIQUE (id);
ALTER TABLE ONLY public.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.usage
    ADD CONSTRAINT usage_pkey PRIMARY KEY (allowance, minute);
CREATE INDEX derivatives_by_record ON public.derivatives USING btree (record);
CREATE INDEX log_entries_by_record ON public.log_entries USING btree (record, "position");
CREATE INDEX publications_by_turn ON public.publications USING btree (due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX queue_by_expiry ON public.queue USING btree (expires_at);
CREATE INDEX queue_by_turn ON public.queue USING btree (priority, due_at, destination);
CREATE INDEX tokens_by_expiry ON public.tokens USING btree (expires_at);
