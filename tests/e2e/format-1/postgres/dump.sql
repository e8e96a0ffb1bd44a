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
    sealed bytea NOT NULL
);
CREATE TABLE public.records (
    sequence bigint NOT NULL,
    id bytea NOT NULL,
    version bigint NOT NULL,
    body text,
    seal bytea NOT NULL
);
CREATE TABLE public.state (
    key_check bytea NOT NULL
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
\\x728bd2ea424d0c6443f7a620d89f14d341cd76fcc7759836c40c78ab750c4e11040dfa81eaa2cda51e4f9c8844b4e051	\\x41cd76fcc7759836c40c78ab750c4e11040dfa81eaa2cda51e4f9c8844b4e051	\\xfebd4303febc2b32e98b9fab2c79e2961ca63329d713a5ce10066a2014f212bd9a776116d2139298f42900f8736289f227b1c66bd5271a78823802591903599fcedf7f614d48f28fb22d9f9d683bbf6c9b62e8913d325cdb382ee583fa5fa83d422bb82d84c4e18f287fd4e092674c7ecdb2ed8d4261f9e72b801c85f745a62555486f71193a7cce51951234de8ed3af88ff57f8fd7fb357d6c2ca241310ae18f69c06563f679f60f40946b1a17bbb002e2ad2547f04072fc011eb0da644d624c9c0bc9c82892435be212a6f7d198552da2c004ad5a500641d1d33a5e55d68d6a3cdad80b06c310f68f140b3aacafc2afc934f418496b3a2de9e52993fd578de1a05bc020f37289c3cbc752f3f53de6bb0c9da556ee64cbebfd32fcc2a4056658a6c1e1cca03e6b9baadca1817a17d5456fbd41b08b5cea5a046f3b65745bcee31f440cf34398d42de33823419853c21f0f0dd376dfd20ed3d652cc84e0493fd2bf54b9abf66d4611e15edd27842ea2d84bda73fded69d8209f5ecf9b07a55e7393628db68ede15f4c15a49735b3e18d41b866397d51a99ab00d004df68e5e78d98b5f52551878c4752822bbc2dbd3b026e2d9
\\x7a32fdd970abe46bd736ced3bf782f0041cd76fcc7759836c40c78ab750c4e11040dfa81eaa2cda51e4f9c8844b4e051	\\x41cd76fcc7759836c40c78ab750c4e11040dfa81eaa2cda51e4f9c8844b4e051	\\x86f1778f970c41ed24fbb19763278a3a1c0127e886e463b0420d60a49313c8460112932db5685e479c3962530f55629f25c53e953dfccb19d33ceb71a8eb9a7776de5dac54d4b6d7c7d1bfd520b4270be209b3bef3e4e28bd4986c1fe6f0d485e9e8e9853493fdfeafd87cbaa5768abd992cb5b111c82437d2a1559f3d0b69ed3643f2d9e439206cce752b1224ce1761b3ce6cc246cb9292e9033cffc8114809f6498c536258bafaea4feb4f10cbe072119e480846314508b827ea79b29b52b1b0d7f6e8c62feb0392ad6338fcb889a410dc36573543c74a5ad6abf9bbaaf23fb6c073f3b846c023a53d9d5ef6458bdf4a04225a4005b5420d787b321cf640be7cc7e3d33c38992f64bf3307216648c161be84c06bb634bf2350a55e5c43785f38624c61b8aef5e758e27fae39269537190b1bef393e3b2e9d49a95b4df1c0945147f0b674aa541d804472bb3dfe4aa215f872c18834ad513bd504d3c5799a10160b1e15c6e2fa9d9ce7a558fdc1e3e5b994e3f0fa69587ee974cc97beac8822062cb7cfc55ea0e2a97e7f117e5655af13ee71251bc31e05792af08b2d4da18ece7bb9514a71a42e
\.
COPY public.format (number) FROM stdin;
1
\.
COPY public.notes (id, sealed) FROM stdin;
\\x2e5a047f8d893d1b40105a9d15b13c9d	\\x8da46bb05c961a424716324d50477b513c16d4aa16b728c4c22771ca2966295a86f5ecbcb55238514fcd758d4e0eb9db72c18a4899f3d130b55f9117a8f6a18f25b090e0035eab46b0be5d01a9de633082fb6a7e0c372cc979c40f3a1aee5e1eb70cc6362552ae6a7c57775f4cebcbcf88ff3681962d7d6b561447b207fbd8e62e3b66ceba7da82f8b9b8c00c002a3d5a41fe52d799083e7692396b488216a219144e52985ec0529599fe87254de54a770a23140502251fc29eee2613157791f4a1dc15205f97265c4e8f66a7752bf5efc03bc7dcb81e2b5193580caed36d7be3b9ae47d84af441bf458aa4e0a7adde30be8fe1ad79dace16fef61010b6fa154aafefc297502d2fd2b55f22ee60c8581cb1cd3c2181b4dd111f9f9d0b1a446202f157ce02d683fd707c24783a22b755f8ef07ffadc39a6b248476192b346732786f27909192e44e09437299bb162934a81d99ab7616dbf7402a5b4bdc0f9bab5109b18962a6f97af8ea9a783ea17ed6d07cf418c494919278d9234c8c7aa49f6b18d2cb6acce64aeb1abd7d5bfed32332b20e6391ac44b5102d8332330e560ed6fdc1d26569ac3520cadb9834f3722062bf4bef3baee20388077462b87e449f419235448776d7f8fb050501ff11b813f2a8d934aae9d825f157fea87fd986f54af555966d21b9e6a90e031e86d174ae8e4de47dcbd5ece965f4ac37a8fbd2d444ed3d585571b2f64a58eb417b0de252419e5d173a19747ad388ab080d56957734901a6ee0ba060cf2e6f83d53eb35d1f5d1b2f7426883506b9e96d724bc6cde6c9415e2487f1b82c8efd6666b1322be75dcf1e8347717fbe4c96a6cf8850d10bef6101c3ce8942eec1c7c93a94815b96711be090ace6a1f6d2289bb8242546abfc2d846c2e4e3a7a870f7896ded68ba91cd16493521c44a53887ec62d48df42856f22a4c97073612c4d4d481c0ccc80290a4d7db9dd1c2578b1cdbb7816c5876e080104b3c7190e4ad023b42d8bf7fe4a4e245fa7157aaee60e2f76e25d34021fe94035d5ec206aa33ec96462769336c072abcb8d917ab19978c2f66fc20a8ccaba3935d441d79bb12a06590a07c8e37ed3b06d33b5c69c9ca56ff96e9ef18cd32b85464dd12e810055f0cc3ab78ad1af95d794da78d5eed5c82da6fb785ee14d426ce0d402b822b0f8904857bc5208ed8a08cd99b3210941b56cc8e56dcc3f6208a4f6f10fbe0474476b9d2664716942e0906e93bc3542249934a860c6488ae38b17719b54a5b8ef44c1d4b9bd288323ccd431d40c0
\\xc735f5a0d6650175f3e0b1b00feaedbb	\\x9381f7685266522cfc5e61d88842fec9631506570fa21ec9739675cfbf
\.
COPY public.pending (id, owner, is_signed, expires_at, sealed) FROM stdin;
\.
COPY public.publications (id, due_at, stale_since, sealed) FROM stdin;
\.
COPY public.queue (id, owner, priority, created_at, expires_at, due_at, attempts, holder, last_error, sealed) FROM stdin;
\.
COPY public.records (sequence, id, version, body, seal) FROM stdin;
1	\\x3959447066ccbb2016f0a9be3eb8805d23efdf93b20ba0a86c7475a6aeee322a	1	{"email_address":"alice@example.com","selector":"default","public_key":"dRpTZziOciIqFFw7qP7fxLs1mG69BxaOKsLQWLBSioQ=","verification_methods":["mailbox-control","dkim-validation"],"metadata":{"name":"Zoë","n":1.5},"version":1,"updated_at":"2026-12-23T05:47:52+00:00"}	\\xbe124dde3f554c4acea731e9b5d1a56eac109d5a52a207fc3c2586294f147015
2	\\x41cd76fcc7759836c40c78ab750c4e11040dfa81eaa2cda51e4f9c8844b4e051	1	{"email_address":"bob@example.com","selector":"openpgp","public_key":"mDMEaytgiBYJKwYBBAHaRw8BAQdAx9HzEGeQyJ5afXVLoQYR9/doQXILsN5G3N/BcgOmqLm0D2JvYkBleGFtcGxlLmNvbYiQBBMWCAA4FiEErJrPncWpHM75uXDTJFqupEPry/MFAmsrYIgCGwMFCwkIBwIGFQoJCAsCBBYCAwECHgECF4AACgkQJFqupEPry/NPXgEAsGP9yjT2nEcUFnrKG9W4ZRXCSS6gq0pQrAR8VGdNTz4BAKcwfOjnTaEIDZAAc3NRENc/D8+F+FxejVtm0z1auDEGuDgEaytgiBIKKwYBBAGXVQEFAQEHQFpIyef9lMokYTAMfJk61RmtiA1cQ2sNBkRAvYyf0vBiAwEIB4h4BBgWCAAgFiEErJrPncWpHM75uXDTJFqupEPry/MFAmsrYIgCGwwACgkQJFqupEPry/OsWgD/YP9PCtcEtMZxuxGfwtForaX7S5QQ3y2ZOcrr2IQl3l0A/2l4gzxIRKARQz2V4EIM9gUt1RSprZbUxDBrsnknV+EP","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2026-12-23T05:47:53+00:00"}	\\x70684b187e65792a57c398ad0197b76509ecfc2990be03b3fa098cbd25beb118
4	\\xfeda1d3c2d85aca99b0be77dc96330a46920f3658310ad6d59208d5f77bd1169	1	\N	\\x60559a979b7268b81945aad5a3ab093383e5a9a084cfb742c7e873b86dab1653
\.
COPY public.state (key_check) FROM stdin;
\\xd04c0cf6ba1269591afe1b76a86996db90314dd84acefd49a295e8d41d6d1cd6
\.
COPY public.tokens (id, owner, mailbox, expires_at, rejections, spent_on, seal) FROM stdin;
\\xdb3abcf06b32bf16edb77402e45598fc3bfdf37dd404b40df867fe73b4ee6762	\\x3959447066ccbb2016f0a9be3eb8805d	\\x434687c269fa6b687203b1adb18d56dd	1798008472	0	\\x105177916bdeb0bdd139f5328332df220c2a426348da219dadbaf34dee764dfa	\\x100090f7e5fa75f3d01f743510d317f18e11ffcd4a4afd78ecbd5a8ec8488310
\\xf757d8c6700489d348eaddf2724c22732db92c9f23bd37d1dc3b18ac1482773a	\\x41cd76fcc7759836c40c78ab750c4e11	\\x88c2b58083b01577173b84159a60604e	1798008472	0	\\x5cab3a2b00399ba1a523f896625158a85a2cfcd3dae7459f831dcdddff9ef60a	\\x7e217aef1ed5a45c260a9d8b985c6c2f9a3981bc917e84fdb2ca14ffd0513f0c
\\x2b55dd813c546d097359838c57957d4c79fee15a0795dc5ac0d737c56a025061	\\xfeda1d3c2d85aca99b0be77dc96330a4	\\x9610d21cd7125dce59139c8c263dbf05	1798008473	0	\\xeb2c5ee30a5b24d3cb4d4027b4de2cd13cef9f0819f6eddd14703df0e4285b1d	\\xf0f57a9bc32b7ec330bcd30af0b5defada561d165e5c96410fb72b43e23bbb4f
\\x9b1968baeb7ee37e152f537d0ad9b6ff91381bfaa33c150f4848536b83e0defb	\\xfeda1d3c2d85aca99b0be77dc96330a4	\\x9610d21cd7125dce59139c8c263dbf05	1798008473	0	\\xe361102160fac5849f91470d4dd5bb0dea2978bd696b16da2a4f0c762737ae5b	\\x4a156d73412451ab5df527a4fe75ae03dcfe5602aa550a996b82447a2db21a98
\.
COPY public.usage (allowance, minute, mails) FROM stdin;
\\xc114c33d8c267dbff7692bdda0f93bdd	29966747	1
\\x1396d674705bfe5640524fb10e7afafd	29966747	1
\\x0cec070ad1e76d9d1b6e13b937615d0a	29966747	2
\\x1e40a85242ec839aef33fd1070492951	29966747	4
\.
ALTER TABLE ONLY public.derivatives
    ADD CONSTRAINT derivatives_pkey PRIMARY KEY (id);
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
CREATE INDEX publications_by_turn ON public.publications USING btree (due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX queue_by_expiry ON public.queue USING btree (expires_at);
CREATE INDEX queue_by_turn ON public.queue USING btree (priority, due_at);
CREATE INDEX tokens_by_expiry ON public.tokens USING btree (expires_at);
