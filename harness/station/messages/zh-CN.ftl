### Simplified Chinese. It is machine-written, and no native reader has reviewed it.

## Every page

nav-start = 检验
nav-lots = 批次
nav-suppliers = 供应商
nav-soaks = 老化试验
nav-setup = 治具设置
nav-label = 页面导航
other-language = English
simulated = 模拟
simulated-rig = 所有模块均为软件模型，结果不代表任何实物。
rig-and-operator = 治具 { $rig } · { $operator }
no-operator = 未填写检验员
lost-station = 工位程序无响应。此提示消失前请勿扫码。
store-away = 记录服务器无法连接。检验记录暂存在本机，稍后上传；在此之前不能接收或签核批次。
detail = 技术详情（英文）
cancel = 取消
search = 查找
newer = 上一页
older = 下一页
none-yet = 暂无记录。
problem-title = 操作未完成
back-to-start = 返回首页
token-title = 访问口令
token-advice = 请输入启动本工位时设定的访问口令。
token-enter = 进入

## Columns and fields

lot = 批号
supplier = 供应商
module = 模块
opened = 开始日期
serial = 序列号
when = 时间（UTC）
result = 结果
tested = 已检
defective = 不合格
defects = 缺陷
reason = 原因
your-name = 您的姓名
of = { $part } / { $whole }

## Dispositions and verdicts

disposition-undecided = 检验中
disposition-accepted = 接收
disposition-rejected = 拒收
disposition-sorted = 已全检
disposition-held = 待人工判定
disposition-concession = 让步接收
verdict-pass = 合格
verdict-fail = 不合格
verdict-error = 治具故障
verdict-inconclusive = 无法判定
verdict-not-checked = 未检查
verdict-reseat = 重新插入
verdict-unfinished = 未完成
verdict-voided = 已作废
role-sample = 计入样本
role-retest = 复测
role-not-counted = 不计数
role-extra = 样本之外
role-logged = 仅登记，未测试
role-voided = 已作废
severity-normal = 正常
severity-tightened = 加严
severity-reduced = 放宽
severity-stopped = 暂停检验

## Opening a lot

resume-heading = 继续检验
new-heading = 新建批次
field-operator = 检验员
field-lot_size = 批量
field-lot = 批号
field-supplier = 供应商
field-module = 模块
field-method = 抽样方式
field-level = 检验水平
field-aql_major = 主要缺陷 AQL
field-aql_minor = 次要缺陷 AQL
field-aql_critical = 致命缺陷 AQL
field-sample_size = 样本量
field-accept = 接收数
field-severity = 严格度
field-part_number = 料号
field-order_number = 订单号
field-date_code = 日期代码
field-serial_pattern = 序列号格式（正则表达式）
field-follows = 原拒收批次的批号
field-reason = 原因
field-by = 您的姓名
field-note = 备注
field-serial = 序列号
field-ruling = 判定
method-table = 按标准抽样表
method-zero = 零接收数（c = 0）
method-hand = 自定方案
method-all = 全检
choose = 请选择…
level-usual = 默认
critical-none = 不允许
severity-by-history = 按供应商历史记录
more-terms = 更多：订单、序列号格式、严格度
open-lot = 建立批次并开始扫码
plan-heading = 抽样方案
plan-waiting = 填写批量和 AQL 后，此处显示抽样方案。
plan-draw = 请随机抽取 { $count } 件。
plan-all = 请检验全部 { $count } 件。
plan-resumes = 该批次已有记录，将继续检验。
plan-overrides = 所选严格度不符合转移规则，报告中将予以注明。
plan-new-supplier = 该供应商此前没有此模块的批次记录。
plan-class = 缺陷等级
plan-sample = 样本量
plan-accept = 接收数
plan-reject = 拒收数

## Scanning

scan-label = 扫描或输入序列号
scan-go = 测试
ready = 就绪
testing = 测试中
testing-case = 当前项目：{ $case }
rig-in-use = 治具正被其他页面使用。
next-first = 先目检并插好模块，然后扫码。扫码后模块即通电。
next-wait = 请勿拔出模块。
next-unit = 取下模块，插入下一件并扫码。
next-set-aside = 将该件放入不合格品区，插入下一件并扫码。
next-reseat = 可能接触不良。请取下后重新插入，再次扫码。
next-again = 该件未计数。请排除原因后再次扫描同一件。
next-decided = 请停止检验：本批已判定。
next-set-aside-decided = 将该件放入不合格品区并停止检验：本批已判定。
reseated = 已重新插入
is-retest = 本次为复测。该件只计一次，已有缺陷仍然有效。
awaiting-reseat = 尚待重新插入并测试：{ $serials }
lot-is = 本批判定：{ $disposition }
to-sign-off = 签核并打印
to-next-lot = 下一批
to-lot = 记录、作废与签核
count-tested = 已检
count-found = { $class }缺陷
count-limits = 接收数 { $accept }，拒收数 { $reject }
count-any = 出现一件即拒收
places = 位置：{ $places }
pins = 连接器引脚：{ $pins }
connector = 连接器示意图（可疑引脚已标出）
picture-glass = 屏幕照片（缺陷已标出）
picture-diff = 回读不一致的像素
picture-photo = 检验员拍摄的照片
limits-changed = 本批开始检验后，判定限值已变更。如按新限值继续，请填写原因。
limits-confirm = 按新限值继续
demo-heading = 测试座中的模拟模块
demo-sound = 良品
demo-dead-dot = 坏点或缺划
demo-missing-line = 缺线
demo-bridge = 连锡
demo-bad-seat = 接触不良
demo-scan = 扫描一个模拟序列号

## Cosmetic defects

cosmetic-heading = 发现外观缺陷？
cosmetic-note = 备注（如缺陷位置）
cosmetic-photo = 照片（JPEG、PNG 或 BMP）
cosmetic-for-next = 记在下一件扫描的模块上
cosmetic-for-last = 记在 { $serial } 上
pending = 将记在下一件扫描的模块上：
pending-photo = 附照片
pending-clear = 撤销

## The limits in the built-in fixture of the Dongfu module, whose English is in that fixture

what-dongfu-12864-spot = 黑点或白点，大于 0.3 mm 且数量超标（第 2 项）
what-dongfu-12864-line = 黑线或白线，宽度大于 0.03 mm 且数量超标（第 3 项）
what-dongfu-12864-pinhole = 针孔或像素变形（第 4 项）
what-dongfu-12864-uneven = 对比度不均的斑块，大于 0.7 mm 且数量超标（第 5 项）
what-dongfu-12864-polariser-hole = 偏光片有孔，大于 0.4 mm 且数量超标（第 6 项）
what-dongfu-12864-scratch = 偏光片有压痕或划伤（第 7 项）
what-dongfu-12864-stain = 擦不掉的污渍（第 8 项）
what-dongfu-12864-rainbow = 可视区内有彩虹（第 9 项）
what-dongfu-12864-window = 视窗内露出封胶或偏光片边缘（第 10 项）
what-dongfu-12864-bezel = 铁框生锈或有深划痕（第 11 项）
what-dongfu-12864-crack = 基板有裂纹（第 12 项）
what-dongfu-12864-assembly = 元件缺失、用错、装反或剥离（第 13 项）
what-dongfu-12864-placement = IC 引脚偏离焊盘超过一半（第 14 项）
what-dongfu-12864-solder-ball = 锡珠大于 0.45 mm（第 15 项）
what-dongfu-12864-solder = 锡珠大于 0.3 mm，或锡渣大于 0.5 mm（第 15 项）
what-dongfu-12864-track-broken = 线路几乎断开（第 16 项）
what-dongfu-12864-track = 线路轻微损伤（第 16 项）
what-dongfu-12864-repair = 有两根及以上飞线，或割开了短路处（第 17 项）
what-dongfu-12864-tab = 铁框卡脚缺失或变形（第 18 项）
what-dongfu-12864-marking = 标识错误、不清晰或缺失三分之一以上（第 19 项）

## The check by eye

eye-pattern = 图案 { $number } / { $count }：屏幕显示与下图一致吗？
eye-blank = 相机看不到任何显示。屏幕显示与下图一致吗？
eye-picture = 屏幕应显示的图案
eye-yes = 是
eye-no = 否
eye-more = 或说明具体问题：
eye-b = 无显示
eye-r = 行异常
eye-c = 列异常
eye-d = 坏点
eye-s = 笔段异常
eye-j = 相邻线条相连
eye-f = 显示过淡
eye-unsure = 无法判断

## Refusals

refused-busy = 治具仍在工作，本次操作无效。请等待测试结果。
refused-double = 同一条码连续扫描了两次，只记一次。
refused-stale = 页面已过期，本次操作无效。请核对后重新操作。
refused-decided = 本批已判定，未测试 { $text }。请新建下一批次。
refused-pattern = { $text } 不符合本批的序列号格式，未测试。
refused-doubt = “{ $text }”不像是模块的序列号，未测试。
is-a-serial = 这是序列号，开始测试
refused-missing = 请填写“{ $text }”。
refused-field = “{ $text }”填写有误。
refused-picture = 无法读取该文件。请使用 JPEG、PNG 或 BMP 图片。
refused-large = 文件过大，上限为 { $text } MB。
refused-module = 本工位未配置模块 { $text }。
refused-unknown = 没有该页面或记录。
refused-foreign = 该请求来自其他网站，或使用了不属于本工位的主机名。
refused-token = 本工位需要访问口令。
refused-input = 未执行任何操作。
refused-rig = 治具或数据库出现故障。

## A lot

lot-heading = 批次 { $name }
lot-about = { $supplier } · { $module } · 批量 { $size }
lot-signed = 已由 { $by } 于 { $day } 签核
lot-lapsed = 签核后记录已变更，请重新签核。
lot-held = 各工位的结果合计后须由人工判定。
lot-unseen = 有 { $count } 件未检查屏幕。
lot-scan = 扫码检验
lot-cover = 打印检验报告封面
lot-report = 完整报告（英文）
lot-sheet = 电子表格（英文）
print = 打印
sign-heading = 签核
sign-as-inspected = 按检验结果
sign-concession = 让步接收
sign-rejection = 拒收
sign-reason = 原因（让步接收或拒收时必填）
sign = 签核
units-heading = 测试记录（最新在前）
only-failed = 只看未合格的记录
all-tests = 全部记录
void = 作废…
void-heading = 作废以下模块的测试记录：
void-advice = 记录及作废原因仍会保留，但不再计数。
void-confirm = 作废
ledger-heading = 更正与签核记录
change-void = 作废了 { $serial }
change-class = 更改了 { $serial } 的缺陷等级
change-terms = 更正了抽样条件
change-details = 更正了批次信息
change-limits = 按新限值继续检验
change-joined = 合并了多个工位的记录
change-left-out = 未能合并抽样条件不同的记录
change-signed = 已签核
lots-search = 批号、供应商或序列号

## Suppliers

supplier-lots = 批数
supplier-latest = 最近批次
supplier-trend = 各批样本的不合格率
supplier-defects = 这些批次中的缺陷
supplier-figures = 各批测量值
supplier-figures-about = 各批样本的范围、四分位数和中位数。虚线为限值。
supplier-next = 下一批的{ $class }缺陷检验：{ $severity }

## Soaks

soak-profile = 试验项目
soak-exposure = 已暴露时间
soak-hours = { $done } / { $planned } 小时
soak-running = 进行中
soak-stopped = 已中断
soak-pass = 合格
soak-fail = 不合格
soak-counts = 失效 { $failures } 次 · 可恢复异常 { $upsets } 次 · 治具事件 { $events } 次
soak-last = 最近记录：{ $when } UTC
soak-advice = 老化试验通过命令“lcdrig soak”启动，并使用同一个数据库。
plot-module-errors-upsets-and-failures = 模块异常与失效次数
plot-rig-events = 治具事件次数
plot-temperature = 温度
plot-humidity = 湿度
plot-supply-current = 电源电流
plot-contrast-ratio = 对比度
plot-needed = { $name } 所需时间
plot-measured = { $name } 实测值

## Setting up

camera-heading = 相机
camera-advice = 请插入一件良品。观看期间模块保持通电并显示图案。
camera-start = 开启实时画面
camera-stop = 停止
camera-none = 本治具没有相机，屏幕由检验员目检。
camera-picture = 相机画面
camera-focus = 清晰度：{ $now }（目前最高 { $best }）。请调节镜头，使数值最大。
exposure-good = 曝光正常。
exposure-dark = 画面过暗：请增加照明或提高曝光。
exposure-clipped = 画面过亮：请降低曝光。
camera-checking = 正在试做屏幕检查…
camera-good = 当前设置可以通过屏幕检查。
camera-failed = 屏幕检查判定该件不合格。若该件确为良品，则是设置有误。
camera-unsure = 当前设置下屏幕检查无法判定。
doubt-blurred = 画面模糊：请对焦。
doubt-glare = 反光遮住了部分屏幕：请移动光源或降低曝光。
doubt-cut-off = 屏幕未完全入镜：请使整个屏幕入镜并留出边距。
doubt-no-module = 相机看不到模块：请对准模块。
doubt-moved = 相机或模块发生了移动：请将两者固定。
doubt-noisy = 画面噪点过多：请增加照明。
doubt-lagging = 液晶尚未稳定：请延长等待时间。
doubt-small = 画面中的像素点过小：请拉近相机。
doctor-heading = 治具自检
doctor-advice = 逐项检查治具，期间会接通和断开测试座电源。
doctor-start = 开始自检
doctor-running = 正在自检…
doctor-part = 项目
doctor-lock = 占用锁
    .advice = 治具被其他任务占用，请先结束该任务。
doctor-probe = 调试器
    .advice = 请检查调试器的 USB 线和三根调试线。
doctor-permissions = 设备权限
    .advice = 请安装 udev 规则，然后重新插拔调试器。
doctor-port = 串口
    .advice = 请检查 USB 线和治具文件中的端口。
doctor-image = 固件文件
    .advice = 请编译或安装固件。
doctor-firmware = 固件
    .advice = Pico 响应异常，请重新烧录固件。
doctor-power = 电源开关
    .advice = 请检查模块电源及其开关。
doctor-meter = 电流计
    .advice = 请检查电流计的接线。
doctor-wiring = 接线
    .advice = 请检查 Pico 与测试座之间的接线。
doctor-observer = 引脚采样
    .advice = 请检查采样线和地线。
doctor-camera = 相机
    .advice = 请检查相机的连接线和拍照命令。
doctor-socket = 测试座
    .advice = 请插入一件良品。
