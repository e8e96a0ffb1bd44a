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
ALTER TABLE ONLY public.derivatives ALTER COLUMN id SET (pg_attver=26581288);
ALTER TABLE ONLY public.derivatives ALTER COLUMN record SET (pg_attver=26581288);
ALTER TABLE ONLY public.derivatives ALTER COLUMN sealed SET (pg_attver=26581288);
CREATE TABLE public.format (
    number bigint NOT NULL
);
ALTER TABLE ONLY public.format ALTER COLUMN number SET (pg_attver=26489200);
CREATE TABLE public.log_entries (
    "position" bigint NOT NULL,
    entry bytea NOT NULL,
    record bytea NOT NULL,
    opening bytea NOT NULL
);
ALTER TABLE ONLY public.log_entries ALTER COLUMN "position" SET (pg_attver=26652048);
ALTER TABLE ONLY public.log_entries ALTER COLUMN entry SET (pg_attver=26652048);
ALTER TABLE ONLY public.log_entries ALTER COLUMN record SET (pg_attver=26652048);
ALTER TABLE ONLY public.log_entries ALTER COLUMN opening SET (pg_attver=26652048);
CREATE TABLE public.log_hashes (
    place bigint NOT NULL,
    hash bytea NOT NULL
);
ALTER TABLE ONLY public.log_hashes ALTER COLUMN place SET (pg_attver=26668136);
ALTER TABLE ONLY public.log_hashes ALTER COLUMN hash SET (pg_attver=26668136);
CREATE TABLE public.log_head (
    size bigint NOT NULL,
    sealed bytea NOT NULL
);
ALTER TABLE ONLY public.log_head ALTER COLUMN size SET (pg_attver=26635408);
ALTER TABLE ONLY public.log_head ALTER COLUMN sealed SET (pg_attver=26635408);
CREATE TABLE public.notes (
    id bytea NOT NULL,
    sealed bytea NOT NULL
);
ALTER TABLE ONLY public.notes ALTER COLUMN id SET (pg_attver=26568600);
ALTER TABLE ONLY public.notes ALTER COLUMN sealed SET (pg_attver=26568600);
CREATE TABLE public.pending (
    id bytea NOT NULL,
    owner bytea NOT NULL,
    is_signed bigint NOT NULL,
    expires_at bigint NOT NULL,
    sealed bytea NOT NULL
);
ALTER TABLE ONLY public.pending ALTER COLUMN id SET (pg_attver=26599872);
ALTER TABLE ONLY public.pending ALTER COLUMN owner SET (pg_attver=26599872);
ALTER TABLE ONLY public.pending ALTER COLUMN is_signed SET (pg_attver=26599872);
ALTER TABLE ONLY public.pending ALTER COLUMN expires_at SET (pg_attver=26599872);
ALTER TABLE ONLY public.pending ALTER COLUMN sealed SET (pg_attver=26599872);
CREATE TABLE public.publications (
    id bytea NOT NULL,
    due_at bigint,
    stale_since bigint,
    sealed bytea NOT NULL
);
ALTER TABLE ONLY public.publications ALTER COLUMN id SET (pg_attver=26613920);
ALTER TABLE ONLY public.publications ALTER COLUMN due_at SET (pg_attver=26613920);
ALTER TABLE ONLY public.publications ALTER COLUMN stale_since SET (pg_attver=26613920);
ALTER TABLE ONLY public.publications ALTER COLUMN sealed SET (pg_attver=26613920);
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
ALTER TABLE ONLY public.queue ALTER COLUMN id SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN owner SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN priority SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN created_at SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN expires_at SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN due_at SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN attempts SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN holder SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN last_error SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN sealed SET (pg_attver=26549504);
ALTER TABLE ONLY public.queue ALTER COLUMN destination SET (pg_attver=26627872);
CREATE TABLE public.records (
    sequence bigint NOT NULL,
    id bytea NOT NULL,
    version bigint NOT NULL,
    body text,
    seal bytea NOT NULL
);
ALTER TABLE ONLY public.records ALTER COLUMN sequence SET (pg_attver=26502968);
ALTER TABLE ONLY public.records ALTER COLUMN id SET (pg_attver=26502968);
ALTER TABLE ONLY public.records ALTER COLUMN version SET (pg_attver=26502968);
ALTER TABLE ONLY public.records ALTER COLUMN body SET (pg_attver=26502968);
ALTER TABLE ONLY public.records ALTER COLUMN seal SET (pg_attver=26502968);
CREATE TABLE public.state (
    key_check bytea NOT NULL,
    earlier_keys bytea
);
ALTER TABLE ONLY public.state ALTER COLUMN key_check SET (pg_attver=26493208);
ALTER TABLE ONLY public.state ALTER COLUMN earlier_keys SET (pg_attver=26632808);
CREATE TABLE public.tokens (
    id bytea NOT NULL,
    owner bytea NOT NULL,
    mailbox bytea NOT NULL,
    expires_at bigint NOT NULL,
    rejections bigint NOT NULL,
    spent_on bytea,
    seal bytea NOT NULL
);
ALTER TABLE ONLY public.tokens ALTER COLUMN id SET (pg_attver=26519120);
ALTER TABLE ONLY public.tokens ALTER COLUMN owner SET (pg_attver=26519120);
ALTER TABLE ONLY public.tokens ALTER COLUMN mailbox SET (pg_attver=26519120);
ALTER TABLE ONLY public.tokens ALTER COLUMN expires_at SET (pg_attver=26519120);
ALTER TABLE ONLY public.tokens ALTER COLUMN rejections SET (pg_attver=26519120);
ALTER TABLE ONLY public.tokens ALTER COLUMN spent_on SET (pg_attver=26519120);
ALTER TABLE ONLY public.tokens ALTER COLUMN seal SET (pg_attver=26519120);
CREATE TABLE public.usage (
    allowance bytea NOT NULL,
    minute bigint NOT NULL,
    mails bigint NOT NULL
);
ALTER TABLE ONLY public.usage ALTER COLUMN allowance SET (pg_attver=26535056);
ALTER TABLE ONLY public.usage ALTER COLUMN minute SET (pg_attver=26535056);
ALTER TABLE ONLY public.usage ALTER COLUMN mails SET (pg_attver=26535056);
COPY public.derivatives (id, record, sealed) FROM stdin;
\\x3668f993217d538fc5a23b55971f9bae4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x761d509d6a7803cebdcaafebbb3ca7022abe27981265fb9033e9493b701017d619f89a14883db5bd116667c61782c3de23b9bb827f197f3c83f5f7344f0e9455ea40c9594e6b31e9fae4786bffd3b521587821dd13c095444b5f5003d6a8b38c5ad162eb7853511b0fa938f36ffbdfe3a3bf425ab4aa279ad0226f2f032d9b69fa9ea9128fb2e685ab3b06efe5e24ca65a06cfe187662ce633ce5e8e873d096e863492df395fd3948a18d5756422ce65cbd21432c7143110cbf647ec0d77324fa6b839ed2ec8268069de8dadf685159bb6e6d3b07643e5b0c0512e1b703079aa36e14ed394e942998ae0e08ecfbfeed64b7b8fffc6cc8a38c28cd3779e8a10d5de9c2af4a4b8047546d8ad3930b5bad2a9c59bcb387376e676fd379d348550898687e36fcc3ab6f7ed5427f0523fddf4ec1272693c6e908e13e27271159f274d204f961c93485cb97cf1449a708ab168ce258060d9f2fab82fddfac0cb4f039737ab037b8754d01415bf4fe674a4ff6fcd00ee69623194cd87130c8ca781008ffa105c02be7cc8af659713ad5a539e927e879e4fb36cbdd64cd83cfaa611b256ae67c0df5c0159471c74d1824b412a5637c50a4fc7f74767a1
\\xce20ff366871dd90a4704a2b6601a0fa4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x4ee0d785051a9b7912b3a76afba1300c11c6238a67baa349af5be5ae93f81a36d5baf146c3918383f69db1c63aa2fbdaa43281cb2739d5e2e16188d27aab08a6a121df0a2da3a02f79b68f1c08de1b990268a6e504433d5f7764ed149eda32b53832b7b3c44e3bd7ea7f17de898c2a82b638aacfd220e156289b9d607f7e2d839068e798b2f4ab4c7f77f1493e3a38c35be8f97c6a8f98a41a772d21d3f4a9ed97e339e0bc7a406101d10d33972ffe73fd03b7d89258196aaa3094073e81ff2154af734f9b6c3cdce42ca611c9ddc5ac3a72cc7de264ddbc1f10dc9a37794f99b041e2e8c568323cd35bfca5bbc1177545dff1ccca5635eebdb6091d38e22d4a83919db8f0a64afbdff3b674233dce6b2bf00b49f534087c04485d92814e7e746138312dd9a2cec1d2e9815d1a9a481eb56caa595f11be79964160f40e57049bb24be1052738a364ff9796a95aadd912c330fe288773266ee40918e41b5b0883cf3fe4802dc048dfb4b6549c9f5e4820087ab2ba20ee75fff628d2e8774a0c7bf3c87b8854731e306af0877fb5f7cf13091b8c7619d877fb55851b7c641f9a2415bab70243fbd612711ea64e6b534789cc7c728b02d339297cb4e1314b1fc4ec4e866c17245ce4bc8251514ad18eccf5b9952d59bcbffee0957e47a4c903874264414c5373f66a970276fa518cc4f7b93766f3391410d4369c92dbbc53ca06f7fcc68d0e7cf969a3406690f7fe20647e4a2ce7e238dfbff19597e715223e4c1a4d9aba7cb9ceb02e7c279fd4945a8c77d128d5002cf78cf980b131dc316379f87b8bfc86403b72cedcae01ad667efa00143103d753eb94f86703c59393537ccb76a95b2e203801a0c860e9acb1ff09e7fec3840468c3cad96a4b1f1d620361d89ec7148652c348d3847741b47f54103d6143d161e19d6234b82cb496cfafe0bc6899361d8fa3411e59f3fc74
\\x51f22aad14db5cbcc24176e38cd02eff4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x0f6469ae34d11274f337225c0848509e8b3378a929fc1cd34f583d2f0300ae382f6deb1e42f30482459963faa97eaf370855dccd8f65f744f9a4b768b7425e3867cb04f4a42af1bbc6f9d30bf29318d16f8669b3af338a862318493386a0253dfd30a8ca29076867ceb0a2a3ae87d9a750101e9311c9af50758c47e67ebdea1a09a79fa29f5b24b4997e02d9488b8ac33ed300d3cba6fc70a6fb47ca12777bfcb517e9a553a8400ac03472fe292928459d811ebca6d6e44a27f304211b618a2c30c066ba871d7041a34a28e0a11b2211d40d7afeeed9e7081bea8d368aabd9370631f60106e4e0e0bc092317c293fd01ea6d0c450a4cbf768e5b879721393bb34f47e4b9d181d775c136e0996efa1581b770cd0ec0c59cc1fa755bf66f93a63341212bbb50091a5cc291d96faec9d6257fff45a1d387744f3e7088588c3fbe1e0b2203b04eefb8470cc8607c8ccc3f2638f982e2f56c024bf31cc14ffa1ed0263df0805c4e5b5b61e1c8cb864e89c0f483f38ff90922ee01b151bcd919affaf065a24f664d0eb77e8f054d42a757148d6e1163e0663a3b8b6d9b7c2318312887816d813a4f8e1003d646edf2f042e27db4e4
\\x37832816bb159be4b12a8805502c82f54fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x0e2fab565f4ed10d26dadece591e1439221a554a2cb68bd7a6643ab6ee3477efcc135b62559162575ece1101e08703775568dc57439b8390573f41be6bda134892edc87d9fc3a51f816fb0af77fbbe4e75f648159973485876af5299d789ebb62b536ef600f312f26819fe5f39a9acfbbd68023be711c04e1ddd20a14ed6d7ba3bda1d659e8aeac2537ea72b8d9b
\\x2525f6bf642f2436588727eccbdbd5894fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x508450f1be35e0e300a5cadeaef72669c96f3e39133bb36b9f5eef5293ee3c3cdb09e1165986dc503c29170b42d1aeca75a9d7ade8257c8f5c36a365dfa56d3a6b7daa46e6ef20448aae43a94c9635b5659dc277f33a5d1e01f24213c693e535710cc4aadf0f2264f4ad900620ea93c23001954f2fce26acbb3bd9f4302137e2bbb720cf3e0d13efd9541dc6c340
\.
COPY public.format (number) FROM stdin;
4
\.
COPY public.log_entries ("position", entry, record, opening) FROM stdin;
0	\\xd46a5c4aed1df1f3855271709e810a7bf780bdc10bf47a794a7a92694ebe74aaafd5cbd26f9f2c0c61e85e6adf6623702108773ea002ed987a41dc9c6a00cb02	\\x25bedc3bdc6099d777812846b6897f2bb66a0a07f33ca8f86507b62adc35feea	\\x3d95e58dce3f4bb86edc9bfce3343693896ab702044363c586eab1f996dcc1cfd99c7a32634a557afc3bdbe50a0db97c414ab0b4aa660013f24a0352ee53a5a1e9e02ace9584ba68502d25aeae00f2897a5db22aaee6a3abb33c748a2ca202dca74778be830bec5832f5c954d1a8d940b0c7772096f8f12a39eb767d9c9e86e1cb91e3756f5650a48c929162288feeea3b50197f4936c3c96bbc0e22a7441529a665dbc5df5188896dad08f185b8e868ea12a86d
1	\\xcba60b52b52f4da6210ef8586bd08dc45448ff8b9f486f6a1b4e6cc471bc2cf2d72270c3f565fb473f0e6130dcd87827b4819713a873af5c8be74366d7d7159f	\\xb150319dc65e05fe486b66044e8b5995040b44bf150f1325ff763f37db30f93c	\\xd54b1fe4a6c50edebf9231c0c1357cd3f070104a109a83537d0403fe4b6f68b03ca5a2014fbe4d8d466d81696fdf677d8351cd9c2e8745e0ce1817767690d8f43c163ccdb4ad830bd929ddb48d2cd3a950a3be644405edf34c43f5d33d9be695c2e45f884b42d4b9e01286a25c881cac2b018be22e5178ac27ff9b3ed92f95065f1a21561f4ee7515496c546332cc0824b1c7bbfb894c813050272b0124a5aa02552e1f76dee440169259f94922a91c3702eda4d
2	\\xcba60b52b52f4da6210ef8586bd08dc45448ff8b9f486f6a1b4e6cc471bc2cf252b576c7781994df19392c39bc0be21fc65a5c06aa8737d565f811eaee0d9769	\\xb150319dc65e05fe486b66044e8b5995040b44bf150f1325ff763f37db30f93c	\\xdfe3ca86318f8b0cbf760759d4a1b96beadc34df3aad2ed2436d4cf6ac08a67ec84b5b6ad1694b845572cfa18f09f6a2dfe49144fcc6d0cb0c6e088c87099b84bc1c846f5bea02c78b6e6a7e961cd26c12d00e4ac6bf8aaca647084666a0534e8ba27027fe4537abe1151e04e6f135459f1b2c9f7602c9d2f5ff77b8eba4941620bd6cb5a172ccbdc3f7aecfed35290b8e26f022b9cc2d94368295af65bfb30f53448dd944a8762562129bf6d8dfeea5a74e7d6f
3	\\xf4e785b324d7c761a1c559759e10f9411815e84d8a9f6063c81cea56bc608c3404b1231ddbb9d872972a126323a98fabf551424891b782f3ec9a7e445fa5e8f8	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	\\x2feeb8570f8c1e3af616c5ac5a912628a8fded6f5b06b6d25a30f06c1b80cc2c9e26268a327048d8aca455f112a777d0d30d42fdc54dfb4181f514d75d4c2ebb3fb9f1d3d8094d4bc42d43d67cc13cd3f225e23186277ce8ac9e66544f475a2fb954d40f0f3ab1c0e63afd5312709a3d7cd68784dbcbf0275feccf2d058d6ae057348a2d3c6d05a99b057c080b22dfe0c2673e5a800ae2f86bc3854168703128bf7716c398fbcddb3a327fa82993a57c1a0716ca
4	\\xd46a5c4aed1df1f3855271709e810a7bf780bdc10bf47a794a7a92694ebe74aa560a2b9414f654238d1916cf995656084a2607427625608528a1b87d6442b067	\\x25bedc3bdc6099d777812846b6897f2b475ae4d9244393cb9a75df226c3dc09b	\\xc2fd52b87d282783e71b58175ae791df06a8ad34894dee4df1d50b116a6b77ee01c68b5e1c7cb676d45cf53104fadf9dec10dff6d2c577b182daec6d8518d1a631b17ca1216068fb6cbae78c86f9da33dd8137ae2f41531736de544eccc849e57bc7cdff4858cfe61578e6554ceb2590281c1d3d8f6a1bf8c54668a2a19945c36ae3b2aa7feeffb4ffcc37ec5104540925c1a456573b873ae9f95fa5bdd741c6e540d251207c475287f059cf721b9bdab2ec0b4f
\.
COPY public.log_hashes (place, hash) FROM stdin;
\.
COPY public.log_head (size, sealed) FROM stdin;
5	\\x7e5625781c2158f0f38a43a8afad0e1b6a602e194b4319c472eaa5c9cb4e475e20f78c43b759188ccca3bf42489f386146f3b2a8b060f1a3986676dc316c8b5ad962853c037d3e4a524d65d75d9b5c7b4b5c119a8d65b17441d2d8576e7e9c34237b509a94d3f5e23a56f0d5f326f014eeac4faf017aa3b3ed193c7f283768f0d951d5029a8a79d74d8e8fd2a71c6bb9c01ed84a18dbe9ecc678e7af77954274c7fed223d7c866d7a7f31e84089735d8ccc550aef8d427fdc0a70f5c01531cbfbad0fe122399d687af6d409ff9eb33158ab46723b2fe1c08a398ae72c70abce6f1da4199037748a537d14564f89f0e591a07
\.
COPY public.notes (id, sealed) FROM stdin;
\\x5f9b57e35706c121e69c2b99b681926b	\\x699a44e333bcb4e98a4874f2be40c71e1c7ab3142c67434ce3af289da896bd1fedc45afdea683027ca97f647a603b47fe089c986eb989262a468bdf6e22d5c7448d213741925c24ed49802da412ba73135d454f0e14daaa422c96d4808c9ab5966ddbcb17846fdb156e7e053ab763cfd268136e476111539ad9d5f70c18867e13f2aecb44c7aec3513365e784a11a7a14fc36f0654b808f8685ea61536d04daeee5150509c6b0e8927e2218259f33fd9a560efe25933f56aa3ae0ed66c07f9e9b8d0be81a1603de1630dc2eeaf4e5a91b267f28c2da75a9b1fd781eb76e9e701345c4296459db9552548d8f44c7e0660d1381c8ee298c0fc8d5f24475e70c95c961d3273fc8b482f9165126edbb6db8e0ad598b5c69b8f634e1183a81706e4e5d4073f750e2c0c72f8e6d77f379d9c69f0712f763d0b57dc6af73e1c48f2d33d03a664b4fa6b8b0ec3aa94aed56a7602c27a441ac545848c47708ea44903b0de066ea03c7c2976264dd1425d447191b3291d58df4a8a7657d2193a2e4a3beb1a3e6e4e882663ad18ada0d0b3989bcd6e7e6d32b6cd7133f24618c74dfb7e39624be3efb9a75e978944672818692cfbf1974b704bcb455ed8fe65a8846c289b4a3bd9cd56ffe1e910dc877fd245ea1878ebc37b7a69ccbb2c5bfbec0bdb606b032d8f6a2d78469f22c4092fdb22e8fa6926d9296ca1064b110226416b74ddd1d312146c3531f68429cd2db0f734cc46639d1739f23a92ad1d2f05aabe80c5735b135993b2672d0238ad04a41c12f319cb353bca5067f1f633a3fd375169aa4294e22105253930fca7f9a518edc735c14ea57c4cb01d36a40ca10245bfbaea604588031ef9c36c41246b8d7404dc895b932e32dfae51cfbb7225632e53c79f10e5271e0f8a13f532b906eba07c77021f7ff266ef8c894c9e3c7362b27f8a057ed497c86defcd163dc60329fd7b1ef8cb7a1cd99301ecc671c919eaad16c0902cd8d05b790cfec582bc778f0145534b3f7988f981f8f8eaee1dfadf88110488f286d4d5a5e36b71a0e1c12d43b47a7ec83aaffc555fbae680158ea52e78d1260ffae55371d4ff4b5e729faf49cdfc223bdcb56358c4d0dc83c73f774d08bc4c10aef73dcce08d1ff51c3e493f837f6cf581a1240485e62578abe53f650b5a64b03ebe63af004b66b882b4ec08dcb817317b990d171d818cf0a7871f84aedeabd47903be08ff3c61e20fcd6dfee4d9ddcd50d9e4fe5540db9bc076fcd9b2a018fb23976923202f0cf595125dbc21d160c168b075655aec36
\\x7951f3ec058d00aeb2059bbd72d89ce0	\\xd975e85fbf999c0cf89d2051433370d3e71c0bfb89ab192c27c8863e76
\.
COPY public.pending (id, owner, is_signed, expires_at, sealed) FROM stdin;
\.
COPY public.publications (id, due_at, stale_since, sealed) FROM stdin;
\.
COPY public.queue (id, owner, priority, created_at, expires_at, due_at, attempts, holder, last_error, sealed, destination) FROM stdin;
\.
COPY public.records (sequence, id, version, body, seal) FROM stdin;
1	\\x25bedc3bdc6099d777812846b6897f2bb66a0a07f33ca8f86507b62adc35feea	1	{"email_address":"alice@example.com","selector":"ssh","public_key":"QUFB","verification_methods":["mailbox-control","dkim-validation"],"metadata":{},"version":1,"updated_at":"2026-12-31T09:44:27+00:00"}	\\x449899d341acc880f019f18ea1367611497079b7ef3855512aef2bacd4df67e1
3	\\xb150319dc65e05fe486b66044e8b5995040b44bf150f1325ff763f37db30f93c	1	\N	\\xaa51ecd629fbc906c0007a064810fd5435257616a04b740ffb21881a7de3e84c
4	\\x4fe950a9f8c43eb4437c7112d44d718203c5d4951eabbf44e84f582f1e901302	1	{"email_address":"bob@example.com","selector":"openpgp","public_key":"mDMEazYj+xYJKwYBBAHaRw8BAQdAit44NP1xSUEFLfy5uMeZWEMQVteJJcSGN3lESqwvo0O0D2JvYkBleGFtcGxlLmNvbYiWBBMWCAA+FiEEjpKqsQUkr27kYhHF+4zK6zuCEzsFAms2I/sCGwMFCQPCZwAFCwkIBwIGFQoJCAsCBBYCAwECHgECF4AACgkQ+4zK6zuCEzsNiwEA8hRWdWSKN4LC8tPatm9MpPf/f53zUfjBxFwskJnKbykA/RuKpx7MZmmwFnwqWhg4FqAubKb7+xrJ1cLZuxj7OY8JuDgEazYj+xIKKwYBBAGXVQEFAQEHQEB10p4Qmyg4nb2h3GOMb+ep1YX/6lh+X12TCApC3N5bAwEIB4h4BBgWCAAgFiEEjpKqsQUkr27kYhHF+4zK6zuCEzsFAms2I/sCGwwACgkQ+4zK6zuCEzsCmwD8CcJQhWbHJAvgmeQVUTw8/DxcooU+EhPw37FaiuXoU7MBANS01q7JTUvXyCPDHLaiy1uv6Y+JbEvPhh2wrKvifVMD","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2026-12-31T09:44:28+00:00"}	\\xa5ecd986d03183eec8ea1016960289513c6d370df7cc51e2cf5d5b6b4b76d6cf
5	\\x25bedc3bdc6099d777812846b6897f2b475ae4d9244393cb9a75df226c3dc09b	1	{"email_address":"alice@example.com","selector":"default","public_key":"QkJC","verification_methods":["mailbox-control"],"metadata":{},"version":1,"updated_at":"2026-12-31T09:44:28+00:00"}	\\xf583795e08a148cf20eb0110b763a4573d077a9a81cdee91c38c94d0ee456117
\.
COPY public.state (key_check, earlier_keys) FROM stdin;
\\x70ec92f77eb3ed78fc34b06deab526c77edb14eec4454cbab85e80a40bd6d436	\N
\.
COPY public.tokens (id, owner, mailbox, expires_at, rejections, spent_on, seal) FROM stdin;
\\xb511f8501b8b6a9fe8dc055a184ab0dd6705a2e4101b88cbb0311941facdce7f	\\x25bedc3bdc6099d777812846b6897f2b	\\x18c3fc85f391a328b2f0fd97b59253b2	4070912400	0	\N	\\xdeb4fcc16ec318d794fd175ad90667a85a127dfc9f2e470dd4bd1634bb49a61e
\\x49d4cb1dfa955decc0682a09895923169789b494ee37ba770a2ffb1c2db58390	\\x25bedc3bdc6099d777812846b6897f2b	\\x18c3fc85f391a328b2f0fd97b59253b2	4070912400	0	\N	\\xaa1204b5e934007747c5e807c1eeb5392ec77ff525ae1bfbccf30dee4dd6eba4
\\x151907fbcfcd13abbf49142485057787ded58f71f6fae9a49fc1a5c7619dba21	\\x25bedc3bdc6099d777812846b6897f2b	\\x18c3fc85f391a328b2f0fd97b59253b2	4070912400	0	\N	\\x96cdd97b8f9dfebaa0dce735c573eab18f9b835e91ed3e22a97e58117550df00
\\x716f67085c350b0b4cced2440d99ab140548d185f96d3b90686cedb280f08c3e	\\x25bedc3bdc6099d777812846b6897f2b	\\x18c3fc85f391a328b2f0fd97b59253b2	1798713868	0	\\xd753a3f6f7ffa5d2a213d378ffbb329c4c14c4052a27fb2874909054b118b4cf	\\x8779fe4e241997b9baa27483bf242b2bfa25e53c07e60212a14a48926641f337
\.
COPY public.usage (allowance, minute, mails) FROM stdin;
\\xef76614fad708edc5ded07b8eb871049	67848480	3
\\x17ea0441bc2b6a9f35b47860a702b2e8	67848480	3
\\xef76614fad708edc5ded07b8eb871049	29978504	1
\\x17ea0441bc2b6a9f35b47860a702b2e8	29978504	1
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
