"""Skeletons modelled on the common families, as tables of bones fixed to the puppet.

A row is `name parent head tail [flags]`. `{a|b}` makes a left and a right row. A place is a joint of
the puppet, `from>to@share`, and optionally `+x,y,z` (x mirrors). The bone moves with its head's joint
unless a flag `~segment` says otherwise. `=part` is the right answer, and `!` marks a bone that does not deform.
"""

BUILDER = """
Hips - pelvis back1 =pelvis
Spine Hips back1 back2 =spine
Spine1 Spine back2 chest
Spine2 Spine1 chest neck =chest
Neck Spine2 neck head
Head Neck head crown =head
{Left|Right}Shoulder Spine2 collar upper_arm
{Left|Right}Arm {Left|Right}Shoulder upper_arm forearm =upper_arm
{Left|Right}ForeArm {Left|Right}Arm forearm hand =forearm
{Left|Right}Hand {Left|Right}ForeArm hand knuckle =hand
{Left|Right}UpLeg Hips thigh shin =thigh
{Left|Right}Leg {Left|Right}UpLeg shin foot =shin
{Left|Right}Foot {Left|Right}Leg foot toe =foot
{Left|Right}ToeBase {Left|Right}Foot toe toetip =toe
"""


def fingers(hand):
    """Five fingers of two bones on the bone named by the pattern `hand`."""
    return "".join(
        f"{hand}{name}1 {hand} knuckle+0,{y},0 knuckle>fingertip@0.5+0,{y},0 ~hand\n"
        f"{hand}{name}2 {hand}{name}1 knuckle>fingertip@0.5+0,{y},0 fingertip+0,{y},0 ~hand\n"
        for name, y in (("Thumb", -0.05), ("Index", -0.025), ("Middle", 0), ("Ring", 0.02), ("Pinky", 0.04))
    )


def strand(name, parent, joint, start, step, count):
    """A dangling chain of equal bones, from `joint` + `start` by `step`."""
    places = [
        f"{joint}+" + ",".join(f"{a + i * b:.3f}" for a, b in zip(start, step, strict=True)) for i in range(count + 1)
    ]
    return "".join(f"{name}{i} {f'{name}{i - 1}' if i else parent} {places[i]} {places[i + 1]}\n" for i in range(count))


MIXAMO = f"""{BUILDER}{fingers("{Left|Right}Hand")}
HeadTop_End Head crown crown+0,0,0.2 ~head
{{Left|Right}}Toe_End {{Left|Right}}ToeBase toetip toetip+0,-0.07,0 ~toe
"""

UNREAL = """
root - floor floor+0,0.2,0 !
pelvis root pelvis back1 =pelvis
spine_01 pelvis pelvis>back1@0.35 back1 ~pelvis
spine_02 spine_01 back1 back2 =spine
spine_03 spine_02 back2 back2>chest@0.5
spine_04 spine_03 back2>chest@0.5 chest
spine_05 spine_04 chest neck =chest
neck_01 spine_05 neck neck>head@0.5
neck_02 neck_01 neck>head@0.5 head
head neck_02 head crown =head
clavicle_{l|r} spine_05 collar upper_arm
upperarm_{l|r} clavicle_{l|r} upper_arm forearm =upper_arm
upperarm_twist_01_{l|r} upperarm_{l|r} upper_arm>forearm@0.33 upper_arm>forearm@0.66
upperarm_twist_02_{l|r} upperarm_{l|r} upper_arm>forearm@0.66 forearm
lowerarm_{l|r} upperarm_{l|r} forearm hand =forearm
lowerarm_twist_01_{l|r} lowerarm_{l|r} forearm>hand@0.66 hand
hand_{l|r} lowerarm_{l|r} hand knuckle =hand
thigh_{l|r} pelvis thigh shin =thigh
thigh_twist_01_{l|r} thigh_{l|r} thigh>shin@0.5 shin
calf_{l|r} thigh_{l|r} shin foot =shin
calf_twist_01_{l|r} calf_{l|r} shin>foot@0.5 foot
foot_{l|r} calf_{l|r} foot toe =foot
ball_{l|r} foot_{l|r} toe toetip =toe
ik_foot_root root floor floor+0,0.2,0 !
ik_foot_{l|r} ik_foot_root foot toe !
ik_hand_root root floor floor+0,0.2,0 !
ik_hand_{l|r} ik_hand_root hand knuckle !
""" + fingers("hand_{l|r}")

VRM = (
    """
Root - floor floor+0,0,0.3 !
J_Bip_C_Hips Root pelvis back1 =pelvis
J_Bip_C_Spine J_Bip_C_Hips back1 back2 =spine
J_Bip_C_Chest J_Bip_C_Spine back2 chest
J_Bip_C_UpperChest J_Bip_C_Chest chest neck =chest
J_Bip_C_Neck J_Bip_C_UpperChest neck head
J_Bip_C_Head J_Bip_C_Neck head crown =head
J_Adj_{L|R}_FaceEye J_Bip_C_Head head+0.03,-0.04,0.06 head+0.03,-0.08,0.06
J_Bip_{L|R}_Shoulder J_Bip_C_UpperChest collar upper_arm
J_Bip_{L|R}_UpperArm J_Bip_{L|R}_Shoulder upper_arm forearm =upper_arm
J_Bip_{L|R}_LowerArm J_Bip_{L|R}_UpperArm forearm hand =forearm
J_Bip_{L|R}_Hand J_Bip_{L|R}_LowerArm hand knuckle =hand
J_Bip_{L|R}_UpperLeg J_Bip_C_Hips thigh shin =thigh
J_Bip_{L|R}_LowerLeg J_Bip_{L|R}_UpperLeg shin foot =shin
J_Bip_{L|R}_Foot J_Bip_{L|R}_LowerLeg foot toe =foot
J_Bip_{L|R}_ToeBase J_Bip_{L|R}_Foot toe toetip =toe
"""
    + fingers("J_Bip_{L|R}_Hand")
    + strand("J_Sec_{L|R}_Bust", "J_Bip_C_UpperChest", "chest", (0.06, -0.06, 0), (0.01, -0.04, 0), 2)
    + strand("J_Sec_{L|R}_Hair", "J_Bip_C_Head", "head", (0.11, 0.06, 0.15), (0.01, 0.02, -0.14), 6)
    + strand("J_Sec_{L|R}_SkirtFront", "J_Bip_C_Hips", "pelvis", (0.07, -0.1, 0), (0.02, -0.03, -0.15), 3)
    + strand("J_Sec_{L|R}_SkirtSide", "J_Bip_{L|R}_UpperLeg", "thigh", (0.07, 0, 0.03), (0.03, 0, -0.15), 3)
)

CHARACTER_CREATOR = """
CC_Base_BoneRoot - floor floor+0,0,0.3 !
CC_Base_Hip CC_Base_BoneRoot pelvis back1 !
CC_Base_Pelvis CC_Base_Hip pelvis pelvis+0,0,-0.05 =pelvis
CC_Base_Waist CC_Base_Hip back1 back2 =spine
CC_Base_Spine01 CC_Base_Waist back2 chest
CC_Base_Spine02 CC_Base_Spine01 chest neck =chest
CC_Base_NeckTwist01 CC_Base_Spine02 neck neck>head@0.5
CC_Base_NeckTwist02 CC_Base_NeckTwist01 neck>head@0.5 head
CC_Base_Head CC_Base_NeckTwist02 head crown =head
CC_Base_FacialBone CC_Base_Head head head+0,-0.05,0.05 !
CC_Base_JawRoot CC_Base_FacialBone head+0,-0.02,0.02 head+0,-0.08,0
CC_Base_{L|R}_Eye CC_Base_FacialBone head+0.03,-0.08,0.08 head+0.03,-0.1,0.08
CC_Base_{L|R}_Clavicle CC_Base_Spine02 collar upper_arm
CC_Base_{L|R}_Upperarm CC_Base_{L|R}_Clavicle upper_arm forearm =upper_arm !
CC_Base_{L|R}_Forearm CC_Base_{L|R}_Upperarm forearm hand =forearm !
CC_Base_{L|R}_Hand CC_Base_{L|R}_Forearm hand knuckle =hand
CC_Base_{L|R}_Thigh CC_Base_Pelvis thigh shin =thigh !
CC_Base_{L|R}_Calf CC_Base_{L|R}_Thigh shin foot =shin !
CC_Base_{L|R}_Foot CC_Base_{L|R}_Calf foot toe =foot
CC_Base_{L|R}_ToeBaseShareBone CC_Base_{L|R}_Foot toe toetip
CC_Base_{L|R}_ToeBase CC_Base_{L|R}_Foot toe toetip =toe
CC_Base_{L|R}_BigToe1 CC_Base_{L|R}_ToeBase toe+-0.02,-0.03,0 toetip+-0.02,0,0
""" + "".join(
    f"CC_Base_{{L|R}}_{bone}Twist01 CC_Base_{{L|R}}_{bone} {head} {head}>{tail}@0.5\n"
    f"CC_Base_{{L|R}}_{bone}Twist02 CC_Base_{{L|R}}_{bone}Twist01 {head}>{tail}@0.5 {tail}\n"
    for bone, head, tail in (
        ("Upperarm", "upper_arm", "forearm"),
        ("Forearm", "forearm", "hand"),
        ("Thigh", "thigh", "shin"),
        ("Calf", "shin", "foot"),
    )
)

DAZ = """
hip - pelvis+0,0,0.06 pelvis !
pelvis hip pelvis+0,0,0.07 pelvis+0,0,-0.05 =pelvis
abdomenLower hip back1 back2
abdomenUpper abdomenLower back2 back2>chest@0.7 =spine
chestLower abdomenUpper back2>chest@0.7 chest
chestUpper chestLower chest neck =chest
neckLower chestUpper neck neck>head@0.4
neckUpper neckLower neck>head@0.4 head
head neckUpper head crown =head
{l|r}Eye head head+0.03,-0.08,0.07 head+0.03,-0.1,0.07
{l|r}Pectoral chestLower back2>chest@0.9+0.04,-0.04,0 chest+0.1,-0.15,0
{l|r}Collar chestUpper collar upper_arm
{l|r}ShldrBend {l|r}Collar upper_arm upper_arm>forearm@0.45 =upper_arm
{l|r}ShldrTwist {l|r}ShldrBend upper_arm>forearm@0.45 forearm
{l|r}ForearmBend {l|r}ShldrTwist forearm forearm>hand@0.48 =forearm
{l|r}ForearmTwist {l|r}ForearmBend forearm>hand@0.48 hand
{l|r}Hand {l|r}ForearmTwist hand knuckle =hand
{l|r}ThighBend pelvis thigh thigh>shin@0.46 =thigh
{l|r}ThighTwist {l|r}ThighBend thigh>shin@0.46 shin
{l|r}Shin {l|r}ThighTwist shin foot =shin
{l|r}Foot {l|r}Shin foot toe =foot
{l|r}Heel {l|r}Foot foot>heel@0.5 heel
{l|r}Metatarsals {l|r}Foot foot>toe@0.2 toe
{l|r}Toe {l|r}Metatarsals toe toetip =toe
""" + fingers("{l|r}Hand")

MAX_BIPED = """
Bip01 - thigh.L>thigh.R@0.5 pelvis+0,-0.1,0 ~pelvis !
Bip01_Footsteps Bip01 floor floor+0,-0.1,0 !
Bip01_Pelvis Bip01 thigh.L>thigh.R@0.5 back1 ~pelvis =pelvis
Bip01_Spine Bip01_Pelvis back1 back2 =spine
Bip01_Spine1 Bip01_Spine back2 chest
Bip01_Spine2 Bip01_Spine1 chest neck =chest
Bip01_Neck Bip01_Spine2 neck head
Bip01_Head Bip01_Neck head crown =head
Bip01_HeadNub Bip01_Head crown crown+0,0,0.1 ~head !
Bip01_{L|R}_Clavicle Bip01_Neck collar upper_arm
Bip01_{L|R}_UpperArm Bip01_{L|R}_Clavicle upper_arm forearm =upper_arm
Bip01_{L|R}_Forearm Bip01_{L|R}_UpperArm forearm hand =forearm
Bip01_{L|R}_ForeTwist Bip01_{L|R}_UpperArm forearm forearm>hand@0.5
Bip01_{L|R}_Hand Bip01_{L|R}_Forearm hand knuckle =hand
Bip01_{L|R}_Thigh Bip01_Spine thigh shin =thigh
Bip01_{L|R}_Calf Bip01_{L|R}_Thigh shin foot =shin
Bip01_{L|R}_Foot Bip01_{L|R}_Calf foot toe =foot
Bip01_{L|R}_Toe0 Bip01_{L|R}_Foot toe toetip =toe
Bip01_{L|R}_Toe0Nub Bip01_{L|R}_Toe0 toetip toetip+0,-0.05,0 ~toe !
""" + fingers("Bip01_{L|R}_Hand")

# Each deforming bone hangs from a control, and not from the deforming bone before it.
AUTO_RIG_PRO = """
c_pos - floor floor+0,0.3,0 !
c_traj c_pos floor floor+0,0.2,0 !
c_root_master.x c_traj pelvis back1 !
c_root.x c_root_master.x back1 pelvis ~pelvis !
root.x c_root.x pelvis back1 =pelvis
c_spine_01.x c_root_master.x back1 chest !
spine_01.x c_spine_01.x back1 chest =spine
c_spine_02.x c_spine_01.x chest neck !
spine_02.x c_spine_02.x chest neck =chest
c_neck.x c_spine_02.x neck head !
neck.x c_neck.x neck head
c_head.x c_neck.x head crown !
head.x c_head.x head crown =head
c_shoulder.{l|r} c_spine_02.x collar upper_arm !
shoulder.{l|r} c_shoulder.{l|r} collar upper_arm
arm_twist.{l|r} c_shoulder.{l|r} upper_arm upper_arm>forearm@0.5 =upper_arm
arm_stretch.{l|r} c_shoulder.{l|r} upper_arm>forearm@0.5 forearm
forearm_stretch.{l|r} c_shoulder.{l|r} forearm forearm>hand@0.5 =forearm
forearm_twist.{l|r} forearm_stretch.{l|r} forearm>hand@0.5 hand
c_hand_ik.{l|r} c_traj hand knuckle !
hand.{l|r} forearm_twist.{l|r} hand knuckle =hand
c_thigh_b.{l|r} c_root.x thigh+0,0,0.08 thigh ~pelvis !
thigh_twist.{l|r} c_thigh_b.{l|r} thigh thigh>shin@0.5 =thigh
thigh_stretch.{l|r} c_thigh_b.{l|r} thigh>shin@0.5 shin
leg_stretch.{l|r} c_thigh_b.{l|r} shin shin>foot@0.5 =shin
leg_twist.{l|r} leg_stretch.{l|r} shin>foot@0.5 foot
c_foot_ik.{l|r} c_traj foot toe !
foot.{l|r} c_traj foot toe =foot
toes_01.{l|r} foot.{l|r} toe toetip =toe
"""

# Exported with only its deforming bones, which leaves most chains without a parent.
RIGIFY_DEFORM = """
DEF-spine - pelvis back1 =pelvis
DEF-spine.001 DEF-spine back1 back2 =spine
DEF-spine.002 DEF-spine.001 back2 chest
DEF-spine.003 DEF-spine.002 chest neck =chest
DEF-spine.004 DEF-spine.003 neck neck>head@0.5
DEF-spine.005 DEF-spine.004 neck>head@0.5 head
DEF-spine.006 DEF-spine.005 head crown =head
DEF-pelvis.{L|R} - pelvis pelvis+0.11,-0.1,0.14
DEF-breast.{L|R} - chest+0.12,0.04,0 chest+0.12,-0.1,0
DEF-shoulder.{L|R} - collar upper_arm+-0.03,0,0.03
DEF-upper_arm.{L|R} - upper_arm upper_arm>forearm@0.5 =upper_arm
DEF-upper_arm.{L|R}.001 DEF-upper_arm.{L|R} upper_arm>forearm@0.5 forearm
DEF-forearm.{L|R} DEF-upper_arm.{L|R}.001 forearm forearm>hand@0.5 =forearm
DEF-forearm.{L|R}.001 DEF-forearm.{L|R} forearm>hand@0.5 hand
DEF-hand.{L|R} DEF-forearm.{L|R}.001 hand knuckle =hand
DEF-thigh.{L|R} - thigh thigh>shin@0.5 =thigh
DEF-thigh.{L|R}.001 DEF-thigh.{L|R} thigh>shin@0.5 shin
DEF-shin.{L|R} DEF-thigh.{L|R}.001 shin shin>foot@0.5 =shin
DEF-shin.{L|R}.001 DEF-shin.{L|R} shin>foot@0.5 foot
DEF-foot.{L|R} DEF-shin.{L|R}.001 foot toe =foot
DEF-toe.{L|R} DEF-foot.{L|R} toe toetip =toe
"""

# "Shoulder" is the upper arm and "leg" the thigh; one bone for the back, and no neck, hands or toes.
MISLEADING = """
Armature - floor floor+0,0,0.2 !
Spine Armature pelvis back1 =pelvis
Hips Spine back1 head =chest
Neck Hips head crown =head
{Left|Right}Shoulder Hips upper_arm forearm =upper_arm
{Left|Right}Arm {Left|Right}Shoulder forearm hand =forearm
{Left|Right}_leg Spine thigh shin =thigh
{Left|Right}_knee {Left|Right}_leg shin foot =shin
{Left|Right}_toe {Left|Right}_knee foot toetip =foot
"""

# Feet on the root, and thighs on a bone above the hips.
LOOSE_FEET = (
    BUILDER.replace(
        "Hips - pelvis back1 =pelvis", "Root - floor floor+0,0,0.1 !\nBody Root pelvis+0,0.06,0.03 back1 =pelvis"
    )
    .replace("Spine Hips", "Hips Body pelvis+0,0,-0.08 back1 ~back1\nSpine Hips")
    .replace("UpLeg Hips", "UpLeg Body")
    .replace("Foot {Left|Right}Leg", "Foot Root")
)

# Bones of no length at the hips, and hip bones that start at the pelvis, as in converted motion capture.
COINCIDENT = (
    BUILDER.replace(
        "{Left|Right}UpLeg Hips", "{L|R}HipJoint Hips pelvis thigh ~pelvis\n{Left|Right}UpLeg {L|R}HipJoint"
    )
    .replace("Spine Hips", "LowerBack Hips pelvis back1\nSpine LowerBack")
    .replace("Hips - pelvis back1", "Hips - pelvis pelvis+0,0,0.005")
    + "{l|r}palm {Left|Right}Hand hand knuckle\n"
)

DRESSED = (
    BUILDER
    + strand("Tail", "Hips", "pelvis", (0, 0.1, -0.03), (0, 0.13, -0.13), 6)
    + strand("Cape{L|R}", "Spine2", "chest", (0.13, 0.14, 0.15), (0.02, 0.03, -0.3), 4)
    + strand("Wing{L|R}", "Spine2", "chest", (0.06, 0.12, 0.05), (0.35, 0.15, 0.1), 3)
    + strand("Coat{L|R}", "Hips", "pelvis", (0.12, 0.12, 0), (0.02, 0.03, -0.28), 3)
    + strand("Hat", "Head", "head", (0, 0, 0.2), (0, 0.03, 0.12), 3)
    + "Spear RightHand knuckle.R knuckle.R+0,-1.5,0 ~hand.R\nBackpack Spine2 chest+0,0.15,0 chest+0,0.15,0.3\n"
)


def _copy(table, prefix, flags):
    rows = [row.split() for row in table.strip().splitlines()]
    return "".join(
        f"{prefix}{name} {'-' if parent == '-' else prefix + parent} {head} {tail} {flags}\n"
        for name, parent, head, tail, *_ in rows
    )


THREE_SKELETONS = _copy(BUILDER, "CTRL_", "!") + BUILDER + _copy(BUILDER, "DRV_", "!")

QUADRUPED = """
Hips - floor+0,0.3,0.5 floor+0,0,0.52
Spine Hips floor+0,0,0.52 floor+0,-0.25,0.52
Chest Spine floor+0,-0.25,0.52 floor+0,-0.35,0.58
Head Chest floor+0,-0.4,0.65 floor+0,-0.55,0.65
{Left|Right}UpperArm Chest floor+0.08,-0.25,0.48 floor+0.08,-0.22,0.26
{Left|Right}ForeArm {Left|Right}UpperArm floor+0.08,-0.22,0.26 floor+0.08,-0.24,0.05
{Left|Right}Hand {Left|Right}ForeArm floor+0.08,-0.24,0.05 floor+0.08,-0.3,0
{Left|Right}UpLeg Hips floor+0.08,0.3,0.48 floor+0.08,0.25,0.3
{Left|Right}Leg {Left|Right}UpLeg floor+0.08,0.25,0.3 floor+0.08,0.36,0.15
{Left|Right}Foot {Left|Right}Leg floor+0.08,0.36,0.15 floor+0.08,0.32,0.01
{Left|Right}Toe {Left|Right}Foot floor+0.08,0.32,0.01 floor+0.08,0.26,0
"""

SPIDER = "Body - floor+0,0.1,0.3 floor+0,-0.1,0.3\n" + "".join(
    f"{{L|R}}{leg}a Body floor+0.08,{y},0.3 floor+0.35,{3 * y},0.45\n"
    f"{{L|R}}{leg}b {{L|R}}{leg}a floor+0.35,{3 * y},0.45 floor+0.55,{5 * y},0.2\n"
    f"{{L|R}}{leg}c {{L|R}}{leg}b floor+0.55,{5 * y},0.2 floor+0.6,{5.5 * y},0\n"
    for leg, y in enumerate((-0.09, -0.03, 0.03, 0.09))
)

SNAKE = strand("Body", "-", "floor", (0, 0, 0.05), (0, 0.15, 0), 12)

FAMILIES = {
    "builder": BUILDER,
    "mixamo": MIXAMO,
    "unreal": UNREAL,
    "vrm": VRM,
    "character_creator": CHARACTER_CREATOR,
    "daz": DAZ,
    "max_biped": MAX_BIPED,
    "auto_rig_pro": AUTO_RIG_PRO,
    "rigify_deform": RIGIFY_DEFORM,
    "misleading": MISLEADING,
    "loose_feet": LOOSE_FEET,
    "coincident": COINCIDENT,
    "dressed": DRESSED,
    "three_skeletons": THREE_SKELETONS,
}
